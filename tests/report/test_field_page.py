"""Visits from the field page, in Chromium, to the real firmware."""

import math
import re
import time
from pathlib import Path

import pytest

from gaugehouse.station.jobs.saved_log import SavedLog
from gaugehouse_shared.messages import frame
from office import stored
from phone import through
from support import HOSTILE, ROOT, power_law, rating_text, read_rows, write, write_stages

WELL, UNWELL = "The station is logging.", "Do not leave yet."
SAMPLE = ROOT / "tests/samples/saved-v1/A.ghlog"


@pytest.fixture
def station(run, sim):
    """It stands at 1 m, with Q = 10 (h - 0.2)^1.5, and its clock is ten minutes slow."""
    for name, q1, at in (("old", 10, "A"), ("new", 10.5, "A"), ("far", 14, "A"), ("other", 9, "B")):
        write(f"{name}.toml", rating_text(power_law(q1), station=at))
    run("page", "new.toml", "far.toml", "other.toml", "-o", "field.html")
    run("push", "old.toml", "--port", sim("--station", "A").port)
    stages = [round(1 + math.sin(n / 9) / 3, 3) for n in range(900, -1, -1)]
    write_stages("h.csv", stages, int(time.time()) - 600 - 900 * 900)
    return sim("--station", "A", "--replay", "h.csv").port


def test_a_whole_visit_and_its_file_gives_the_record_of_a_download(run, phone, station):
    assert Path("field.html").stat().st_size < 300_000
    phone.connect(through(station))
    said = phone.page.inner_text("body")
    assert "7.155 m³/s" in said
    assert re.search(r"Serious: the logger's clock is 10(\.\d)? min behind", said)
    assert UNWELL in phone.verdict()
    phone.tap("#check-clock")
    assert not phone.is_wary()
    assert "The clock is set." in phone.tap("#yes")
    phone.staff("1.0.3")
    assert phone.sees("as a number")
    assert "from 7.155 m³/s to 7.562 m³/s (+5.7 %)" in phone.staff("1,03")
    assert "No faults." in phone.tap("#yes")
    assert "Send that file" in phone.tap("#fetch")
    assert not phone.page.is_visible("text=other.toml")
    assert "(+40.0 %)" in phone.tap("text=far.toml")
    assert phone.is_wary()
    assert "was not changed" in phone.tap("#no")
    assert "(+5.0 %)" in phone.tap("text=new.toml")
    phone.tap("#yes")
    assert phone.sees("as read back")
    phone.page.click("#watch")
    phone.page.wait_for_function("document.getElementById('flow').textContent.startsWith('7.94 ')")
    phone.tap("#watch")
    assert phone.verdict() == WELL
    assert phone.page.evaluate("document.documentElement.scrollWidth") <= 360
    said = run("download", phone.last_file(), "-o", "phone.csv").err
    assert "Downloaded 903 new records" in said
    assert "Warning" not in said
    run("download", "--port", station, "-o", "cable.csv")
    assert read_rows("phone.csv") == read_rows("cable.csv")
    assert stored("phone.sqlite", "ratings") == stored("cable.sqlite", "ratings")
    assert "0 new records" in run("download", "--port", station, "-o", "phone.csv").err
    assert "0 new records" in run("download", phone.last_file(), "-o", "cable.csv").err


@pytest.mark.parametrize(
    ("staff", "is_well"), [("1.002", True), ("1.015", True), ("1.05", False), ("3.28", False)]
)
def test_a_sensor_left_apart_from_the_staff_gets_the_verdict_of_visit(
    run, phone, station, staff, is_well
):
    run("set-clock", "--port", station)
    phone.connect(through(station))
    said = phone.staff(staff)
    assert ("fit better in ft" in said and not phone.is_asking()) == (staff == "3.28")
    if phone.is_asking():
        phone.tap("#no")
    verdict = phone.verdict()
    assert verdict.startswith(WELL if is_well else UNWELL)
    said = run("visit", "--port", station, fails=None if is_well else "do not leave yet").out
    causes = set(re.findall(r"Fault \((\w+)\): (.{40})", said))
    assert causes == {(a.lower(), b) for a, b in re.findall(r"(Serious|Minor): (.{40})", verdict)}


def test_a_logger_set_up_for_a_new_site_is_not_left_with_the_old_sites_rating(run, phone, station):
    cause = "the rating in force is for station A, and this is B"
    run("set-clock", "--port", station)
    write("b.toml", 'format = 1\nid = "B"\n[stage]\ndriver = "sdi12"\nunit = "m"\n')
    assert cause in run("configure", "b.toml", "--port", station, "--force", fails="Push").out
    run("set-stage", "1", "--port", station)
    assert cause in run("visit", "--port", station, fails="do not leave yet").out
    phone.connect(through(station))
    verdict = phone.verdict()
    assert verdict.startswith(UNWELL)
    assert cause in verdict
    phone.tap("text=other.toml")
    phone.tap("#yes")
    assert phone.verdict() == WELL
    run("push", "old.toml", "--port", station, "--force")
    run("visit", "--port", station)
    assert phone.verdict() == WELL
    Path("B.sqlite").unlink()
    assert "is for station" not in run("status", "--port", station).out


@pytest.mark.long
def test_the_cable_is_pulled_at_each_request_of_each_step(run, phone, station):
    phone.connect(through(station))
    phone.page.fill("#typed", "1.03")
    pulls = 0
    for button in ("#check-clock", "#compare", "#fetch", "button:has-text('new.toml')", "#leave"):
        for requests in range(99):
            phone.pull_after = requests
            said = phone.tap(button)
            said = phone.tap("#yes") if phone.is_asking() else said
            if phone.pull_after is not None:
                break
            pulls += 1
            assert "The cable came out. Nothing is lost." in said
            assert WELL not in said
            assert "cable came out. Nothing" not in phone.tap("#plug")
        phone.pull_after = None
    assert pulls > 25
    assert phone.page.inner_text("#verdict") == WELL
    run("download", phone.last_file(), "-o", "phone.csv")
    run("download", "--port", station, "-o", "cable.csv")
    assert read_rows("phone.csv") == read_rows("cable.csv")
    assert float(read_rows("phone.csv")[-1]["discharge_m3s"]) == pytest.approx(
        10.5 * 0.83**1.5, rel=1e-4
    )

    phone.tap("text=far.toml")
    phone.page.evaluate("pullCable()")  # while it asks
    phone.page.wait_for_selector("#broken")
    phone.tap("#plug")
    assert "4. Rating: The cable came out." in phone.verdict()


def test_slips_at_the_staff_can_be_undone_and_an_older_file_raises_no_fault(run, phone, station):
    run("set-clock", "--port", station)
    phone.connect(through(station))
    phone.tap("#fetch")
    older = phone.last_file().rename("older.ghlog")
    phone.staff("1.25")
    assert "10.76 m³/s" in phone.tap("#yes").split("1. Clock")[0]  # the flow that it now gives
    assert "more than a sensor drifts" in phone.staff("1.5")
    phone.staff("0.9")
    phone.tap("#yes")
    phone.page.fill("#typed", "0.95")
    assert "has not been compared" in phone.verdict()
    phone.page.fill("#typed", "0.9")
    assert phone.verdict() == WELL
    for file in (phone.last_file(), older):
        assert "Fault" not in run("download", file, "-o", "r.csv").err


def test_a_stations_words_stay_text(run, sim, phone):
    rating = write("<b>&'.toml", rating_text(power_law()).replace('""', '"</script><i>"'))
    run("page", rating, "-o", "field.html")
    phone.connect(through(sim("--station", HOSTILE).port))
    assert phone.page.inner_text("h1") == f"Station {HOSTILE}"
    assert phone.page.text_content("#ratings") == "Send <b>&'.toml, for </script><i>"


def test_a_browser_without_web_serial_is_told_which_have_it(run, browser):
    run("page", "-o", "field.html")
    browser.add_init_script("delete Navigator.prototype.serial")
    browser.goto(Path("field.html").resolve().as_uri())
    assert "use Chrome or Edge" in browser.inner_text("body")
    assert not browser.is_visible("#plug")


def test_both_ends_agree_on_the_recorded_frames(run, phone):
    recorded = SavedLog(SAMPLE)

    def answer(request):
        _, tag, verb, text = frame.unpack_frame(request.encode())
        words, reply = text.split(), recorded.status().reply * (verb == "status")
        if verb == "read":
            address, data, is_last = recorded.read(words[0], int(words[1]))
            reply = f"{address} {'last' if is_last else 'more'} {frame.to_text(data)}"
        elif verb == "rating":
            reply = frame.to_text(recorded._stored_part(int(words[0], 16), int(words[1])))
        return "noise $GH1 stump" + frame.pack_frame(tag, "ok", reply).decode()

    run("page", "-o", "field.html")
    phone.connect(answer)
    phone.tap("#fetch")
    ours, theirs = (
        path.read_text("utf-8").splitlines()[1:] for path in (phone.last_file(), SAMPLE)
    )
    assert sorted(ours) == sorted(theirs)
    for line in (ROOT / "tests/samples/v1/frames.txt").read_text("utf-8").splitlines():
        parts = frame.unpack_frame(line.encode())
        assert list(phone.page.evaluate("unpackFrame", line).values()) == list(parts)
        assert phone.page.evaluate("parts => packFrame(...parts)", list(parts[1:])) == line + "\n"
        assert phone.page.evaluate("unpackFrame", line.replace("GH1 ", "GH1 0")) is None


def test_a_damaged_file_gives_what_it_can_and_a_sound_one_the_rest(run):
    run("download", SAMPLE, "-o", "whole.csv")
    whole, lines = read_rows("whole.csv"), SAMPLE.read_text("utf-8").splitlines(True)
    assert [float(row["stage_m"]) for row in whole[:901]] == [
        round(1 + math.sin(n / 9) / 3, 3) for n in range(900, -1, -1)
    ]
    for name, text in (("hole", lines[:3] + lines[4:]), ("cut", lines[:3])):
        said = run("download", write("a.ghlog", "".join(text)), "-o", f"{name}.csv").err
        assert "is cut off or damaged" in said
        assert not re.search("flash|lost", said)
        assert 0 < len(read_rows(f"{name}.csv")) < len(whole)
        run("download", SAMPLE, "-o", f"{name}.csv")
        assert read_rows(f"{name}.csv") == whole
    run("download", "whole.csv", "-o", "x.csv", fails="is no log that the field page saved")


def test_an_alarm_is_shown_and_holds_a_technician_back_if_it_cannot_be_sent(run, phone, sim):
    uplink = '[uplink]\nlink = "wifi"\nbroker = "mqtt://127.0.0.1:1"\n[alarms]\nstage_above = 0.5'
    write("s.toml", f'format = 1\nid = "A"\n[stage]\ndriver = "sdi12"\nunit = "m"\n{uplink}')
    write_stages("h.csv", [1, 1], int(time.time()) - 1800)
    run("page", "-o", "field.html")
    phone.connect(through(sim("--config", "s.toml", "--replay", "h.csv").port))
    assert "Alarm: stage above." in phone.page.inner_text("body")
    assert "Alarms are set, and the last upload failed" in phone.verdict()
