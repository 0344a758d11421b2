"""Whatever a release offered to programs is still there. Adding to it is free."""

import os
from pathlib import Path

import click

from released.surface import command_facts, surface


def holds(fact, present):
    """What had to be given may become optional."""
    if fact in present or not fact.startswith(("needs ", "parameter ")):
        return fact in present
    if fact.startswith("parameter "):
        return any(each.startswith(fact + " = ") for each in present)
    subject, _, needed = fact.partition(":")
    now = [each.partition(":")[2].split() for each in present if each.startswith(subject + ":")]
    return bool(now) and set(now[0]) <= set(needed.split())


def test_nothing_that_was_released_is_removed_or_renamed(run, sim, remote, broker):
    present = surface(run, sim, remote, broker)
    if name := os.environ.get("RECORD_SURFACE"):
        with open(Path(__file__).with_name(name), "x", encoding="utf-8") as file:
            file.writelines(f"{fact}\n" for fact in sorted(present))
    lists = sorted(Path(__file__).parent.glob("v*.txt"))
    assert len(lists) >= 2
    for recorded in lists:
        released = recorded.read_text(encoding="utf-8").splitlines()
        assert len(released) > 500
        assert [fact for fact in released if not holds(fact, present)] == [], recorded.name


def test_the_guard_passes_an_addition_and_catches_a_renaming_or_a_new_demand():
    def facts(*options):
        return set(command_facts(click.Command("c", params=list(options)), "c"))

    step = click.Option(["--step"])
    assert facts(step) <= facts(step, click.Option(["--more"]))
    assert not facts(step) <= facts(click.Option(["--steps"]))
    assert not facts(step) <= facts(click.Option(["--step"], is_flag=True))
    assert not facts(step) <= facts(step, click.Option(["--more"], required=True))
    assert holds("needs c: a b", {"needs c: a"})
    assert not holds("needs c: a", {"needs c: a b"})
    assert not holds("parameter f 1 x = 2", {"parameter f 1 x"})
