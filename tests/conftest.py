import csv
import gc
import io
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass

import hypothesis
import pytest
from filelock import FileLock
from tools.browser import CHROMIUM, browser_page

from gaugehouse.cli import main
from guarded_broker import guarded_broker
from office import Broker, Office, Remote, Webhook
from phone import Phone
from prepare import prepare
from site_rig import Site
from support import DATA, START, Sim, power_law, rating_text, write

# The same examples on every run, and no limit of time. Each example clears up after itself.
hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")
gc.set_threshold(200_000)  # as the command has it


def pytest_configure(config):
    """A worker is sent its path in UTF-8. What it starts gets the system's own encoding."""
    if hasattr(config, "workerinput"):
        os.environ.pop("PYTHONIOENCODING", None)
    elif config.getoption("numprocesses", None):
        os.environ["PYTHONIOENCODING"] = "utf-8"


@pytest.fixture
def data():
    if not DATA.is_dir():
        pytest.skip("the reference data is not in ../shared/data")
    return DATA


@pytest.fixture
def cases(data):
    return data.parent / "cases" / "ratings"


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GAUGEHOUSE_KEYS", str(tmp_path / "keys"))


@pytest.fixture(autouse=True, scope="session")
def _with_a_cache_of_its_own(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        for name in ("XDG_CACHE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
            patch.setenv(name, str(tmp_path_factory.mktemp("cache")))
        yield


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))


@pytest.fixture
def run(capsys):
    """Run a command. It must succeed, or with `fails` be refused with that text."""

    def run(*arguments, fails=None):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        result = Result(ended.value.code, *capsys.readouterr())
        if fails is None:
            assert result.status == 0, result.err
        else:
            assert result.status in (1, 2), result.out + result.err
            assert fails in result.err
        return result

    return run


@pytest.fixture
def sim(tmp_path):
    """Start the simulated station. Starting it again cuts the power to the one before."""
    running = []

    def start(*options, folder="station", wait=True):
        for earlier in running:
            if earlier.folder == folder:
                earlier.kill()
        running.append(Sim(folder, [str(option) for option in options]))
        if wait and "--replay" in options:
            running[-1].wait_for("replayed")
        return running[-1]

    yield start
    for each in running:
        each.kill()


def _made_once(tmp_path_factory, name, make):
    """Return a folder that the first worker to need it fills, for them all."""
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / name
    with FileLock(folder.with_suffix(".lock")):
        if not folder.exists():
            make(draft := tmp_path_factory.mktemp("draft"))
            draft.rename(folder)
    return folder


@pytest.fixture
def prepared(tmp_path_factory, tmp_path):
    shutil.copytree(_made_once(tmp_path_factory, "prepared", prepare), tmp_path / "prepared")


@pytest.fixture
def demo_folder(tmp_path_factory):
    """What the demo leaves. Copy it before you change it."""
    demo = [sys.executable, "-m", "gaugehouse", "demo", "--out"]
    return _made_once(
        tmp_path_factory,
        "demo",
        lambda folder: subprocess.run([*demo, folder], check=True, capture_output=True),
    )


@pytest.fixture
def broker():
    with Broker() as running:
        yield running


@pytest.fixture
def guarded():
    """Given a login and a host, it returns the broker's URL."""
    with guarded_broker() as url:
        yield url


@pytest.fixture
def site(prepared):
    site = Site()
    try:
        site.start()
        yield site
    finally:
        site.end()


@pytest.fixture
def remote(prepared):
    site = Remote()
    yield site
    site.end()


@pytest.fixture
def office(broker):
    with Office(broker.url) as running:
        yield running


@pytest.fixture
def pager():
    with Webhook() as running:
        yield running


@pytest.fixture
def paging(broker, pager):
    """An office that pages, and whose clock is fast."""
    with Office(broker.url, "--notify", pager.url, "--silence", "30 d", time=START) as running:
        running.listens()
        yield running


@pytest.fixture
def spare(prepared):
    """A second board, with nothing on its flash."""
    board = Remote()
    board.laptop_error, board.pull_after, board.on_request = 0, None, lambda line: None
    board.wait(0)
    yield board
    board.end()


@pytest.fixture
def browser():
    if CHROMIUM is None:
        pytest.skip("chromium is not on the PATH")
    with browser_page() as page:
        yield page


@pytest.fixture
def phone(browser):
    return Phone(browser)


@pytest.fixture
def linear():
    """A rating on which discharge is ten times the stage."""
    return write("r.toml", rating_text(power_law(10, 0, 1)))
