"""Random days at a station. After a clean visit, the next record is right or flagged.

The model knows the true level and time, and which rating the technician meant. It leaves out
what nothing could reveal: a sensor that is out when the staff is not read, a laptop that is
wrong when the logger has no time to set against it, and a board that is taken away undownloaded.
"""

import collections
import contextlib
import os
import re
import tempfile

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test

from gaugehouse_shared.quantities import EPOCH_UNIX, millilitres

Q1 = st.sampled_from([10, 14, 20])
CUTS = st.none() | st.integers(0, 14)  # the power goes after so many writes
WRONG_BY = st.sampled_from([-365 * 86400, -86400, -7200, 7200, 365 * 86400])
STORED = [
    b"GHB.",
    b"rating-order",
    b"trims",
    b'"modbus"',
    b'"rating": [',
    b"\xd3R",
    b"\xd3E",
    b"log-id",
    b'"double_ml"',
]


class Days(RuleBasedStateMachine):
    def __init__(self, site, counts):
        super().__init__()
        self.site, self.counts = site, counts
        self._folder = contextlib.chdir(tempfile.mkdtemp(dir="."))
        self._folder.__enter__()
        site.start()
        site.swap()
        site.set_up()
        self.level, self.bias = 1.0, 0.0
        self.meant = {10}
        self.needs_staff = self.had_wrong_unit = False
        self.site.run("download -o A.csv")

    def teardown(self):
        self._folder.__exit__()

    def command(self, line, cut=None):
        self.counts["commands"] += 1
        self.site.cut_after(cut)
        said = self.site.run(line)
        assert said.status in (0, 1)
        assert not re.search(r"Errno|refused: \d", said.text), said.text
        self.site.cut_after(None)
        if "broke" in said.text:
            self.counts["power cuts"] += 1
            self.site.power_on(5)
        return said

    def took(self, said, possible):
        named = re.search(r"Rating \w+ \(named 'r(\d+)'\) is in force", said.text)
        self.meant = {int(named[1])} if named else self.meant | possible

    @rule(q1=Q1, cut=CUTS)
    def push(self, q1, cut):
        self.took(self.command(f"push q{q1}.toml", cut), {q1})

    @rule(cut=CUTS)
    def rollback(self, cut):
        said = self.command("rollback", cut)
        unsure = "may have been made" in said.text or "is in force again" in said.text
        self.took(said, {10, 14, 20} if unsure else set())

    @rule(slip=st.sampled_from([0, 0, 0.09, 9.0]), cut=CUTS)
    def set_stage(self, slip, cut):
        self.command(f"set-stage {self.level + slip:.3f}", cut)
        self.needs_staff |= bool(slip)

    @rule(unit=st.sampled_from(["m", "ft"]), cut=CUTS)
    def configure(self, unit, cut):
        self.command(f"configure {unit}.toml", cut)
        self.had_wrong_unit |= unit == "ft"

    @rule(error=st.just(0) | WRONG_BY, cut=CUTS)
    def set_clock(self, error, cut):
        self.site.laptop_error = error
        self.command("set-clock", cut)
        self.site.laptop_error = 0

    @rule(
        level=st.sampled_from([0.5, 1.0, 1.13, 2.4]),
        bias=st.sampled_from([0, 0, 0.05]),
        samples=st.integers(1, 40),
    )
    def time_passes(self, level, bias, samples):
        self.needs_staff |= bias != self.bias or self.had_wrong_unit
        self.level, self.bias = level, bias
        self.site.level(round((level + bias) * 1e5))
        self.site.sample(samples)

    @rule(
        trouble=st.sampled_from(["frozen", "stopped", "leapt", "sound"]),
        by=WRONG_BY,
        unseen=st.booleans(),
    )
    def clock_fails(self, trouble, by, unseen):
        self.counts["clock faults"] += trouble != "sound"
        self.site.chip(trouble, by * (trouble == "leapt"))
        if unseen:
            self.site.power_on(3600)

    @rule(
        near=st.sampled_from(STORED),
        offset=st.integers(0, 40),
        which=st.integers(-4, 3),
    )
    def bit_flips(self, near, offset, which):
        self.counts["flipped bits"] += bool(self.site.harm(near.hex(), offset, 0, which))
        if not self.site.power_on(5):
            self.counts["flashes that would not mount"] += 1
            self.site.swap()
            self.meant, self.needs_staff = {10, 14, 20}, True

    @rule()
    def board_is_swapped(self):
        if self.command("download -o A.csv").status == 0:
            self.counts["swapped boards"] += 1
            self.site.swap()
            self.needs_staff |= self.had_wrong_unit

    @rule(staff=st.booleans(), yes=st.booleans(), q1=st.none() | Q1, error=st.just(0) | WRONG_BY)
    def visit(self, staff, yes, q1, error):
        line = "visit" + " --yes" * yes + (f" --rating q{q1}.toml" if q1 else "")
        line += f" --staff {self.level}" if staff or self.needs_staff else ""
        if error and (seen := self.command("status --json")).status == 0:
            clock = (
                re.search(r'"clock": (-?\d+)', seen.text)
                if '"clock_set": true' in seen.text
                else None
            )
            if clock and abs(int(clock[1]) + EPOCH_UNIX - self.site.time) < 60:
                self.site.laptop_error = error
        said = self.command(line)
        self.site.laptop_error = 0
        if q1:
            self.took(said, {q1})
        self.counts["visits"] += 1
        if said.is_clean:
            self.counts["clean visits"] += 1
            self.needs_staff = False
            self.next_record_is_right_or_flagged(said)

    @rule()
    def technician_does_as_told(self):
        q1 = min(self.meant)
        self.site.chip("sound")
        for line in ("set-clock", "configure m.toml", f"set-stage {self.level}"):
            self.command(line)
        self.push(q1, None)
        self.visit(True, True, None, 0)

    def next_record_is_right_or_flagged(self, said):
        record = self.site.sample(1)
        if record["flags"]:
            self.counts["flagged after a clean visit"] += 1
            return
        stage = record["stage"] / 1e5
        assert abs(record["time"] + EPOCH_UNIX - self.site.time) <= 61, said.text
        assert stage == pytest.approx(self.level, abs=0.01), said.text
        q1 = millilitres(record["discharge"]) / 1e6 / (stage - 0.2) ** 1.5
        assert any(q1 == pytest.approx(each, rel=1e-3) for each in self.meant), said.text


@pytest.mark.long
def test_after_a_clean_visit_the_next_record_is_right_or_flagged(site):
    """`python tools/run.py days` runs many more."""
    counts = collections.Counter()
    runs = settings(
        max_examples=int(os.environ.get("DAYS", 12)),
        stateful_step_count=25,
        phases=[Phase.generate],
    )
    run_state_machine_as_test(lambda: Days(site, counts), settings=runs)
    print(dict(counts))
    assert 10 < counts["clean visits"] < counts["visits"]
