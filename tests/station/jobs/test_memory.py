"""What will not fit is refused before anything changes, and a lack of memory is called that."""

from pathlib import Path

import pytest

from support import rating_text, write

# The simulated board has 80 kB in use at rest, and a visitor takes 18 kB more.
POINTS = [[n / 100, n**1.5 + n % 2 / 2] for n in range(1, 400)]
LARGE = f'[rating.table]\ninterpolation = "logarithmic"\npoints = {POINTS}'


def test_a_rating_or_a_station_file_that_will_not_fit_changes_nothing(site):
    site.set("heap_bytes", 102_000)
    before = site.status()
    write("large.toml", rating_text(LARGE))
    write("more.toml", Path("m.toml").read_text("utf-8") + "[display]\naddress = 60\n")
    for line, what in (("push large.toml", "rating"), ("configure more.toml", "station file")):
        said = site.run(line)
        assert (said.status, f"the {what} needs" in said.text) == (1, True), said.text
        assert "kB more memory than this board has left" in said.text
    site.power_on()
    assert (site.status()["rating"], site.kinds()) == (before["rating"], [])
    assert site.run("push large.toml").status == 0
    site.set("heap_bytes", 50_000)
    assert [site.run(line).status for line in ("push q10.toml", "configure m.toml")] == [0, 0]


def test_a_rating_over_the_air_that_will_not_fit_is_refused_and_the_office_is_told(
    remote, broker, office, run
):
    remote.set_out(broker.url)
    office.listens()
    remote.set("heap_bytes", 122_000)
    write("large.toml", rating_text(LARGE, station="A"))
    run("push", "large.toml", "--broker", broker.url, "--wait", "1 s", "--force")
    assert remote.upload() == ""
    assert "is NOT in force: the rating needs" in office.said()
    assert "r10" in remote.run("status").text


@pytest.mark.parametrize("where", ["python", "socket", "tls"])
@pytest.mark.long
def test_an_upload_that_runs_out_of_memory_says_so(remote, broker, where):
    remote.set_out(broker.url)
    remote.radio_fails(where)
    assert remote.upload() == "the logger is out of memory"
