"""Sets up .venv in the checkout if need be, and runs the demo, the tests or the checks.

python tools/run.py demo | test [PYTEST OPTIONS] | long | lint | types | bench [NAME ...] | soak
                  | days | fuzz [NAME ...] [--seconds N] | windows [PYTEST OPTIONS]
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
SOURCES = ("host", "shared", "firmware", "boards")
STUBS_VERSION = "1.28.0.post4"


def run(*arguments: str | Path, **variables: str) -> None:
    status = subprocess.call([PYTHON, *arguments], cwd=ROOT, env=os.environ | variables)
    if status:
        sys.exit(status)


def link_sources(environment: Path) -> None:
    """Windows Python may read a .pth file in its code page, so that holds only relative paths."""
    for link in environment.glob("[Ll]ib/**/site-packages/*gaugehouse*.pth"):
        paths = (Path(os.path.relpath(ROOT / name, link.parent)).as_posix() for name in SOURCES)
        link.write_text("\n".join(paths), "ascii")


def install(name: str, *requirement: str | Path) -> None:
    """Install, unless this was done for the present pyproject.toml in the present place."""
    wanted = (ROOT / "pyproject.toml").read_bytes() + repr((ROOT, requirement)).encode()
    stamp, digest = ENVIRONMENT / f"installed-{name}", hashlib.sha256(wanted).hexdigest()
    if stamp.exists() and stamp.read_text() == digest:
        return
    # The whole path may have a letter that Windows cannot write to a pipe.
    print(f"Installing into {ENVIRONMENT.name} ({name})...", flush=True)
    if not any(ENVIRONMENT.glob("installed-*")):
        try:
            venv.create(ENVIRONMENT, with_pip=True)
        except subprocess.CalledProcessError:
            sys.exit("Python cannot make an environment. On Debian, install python3-venv.")
    run("-m", "pip", "install", "--quiet", "--disable-pip-version-check", *requirement)
    link_sources(ENVIRONMENT)
    # pip precompiles what it installs, but not an editable checkout.
    run("-m", "compileall", "-q", "host", "shared")
    stamp.write_text(digest)


def check_types() -> None:
    on_cpython = ["host", "tools", "boards/gaugehouse_boards/sim/on_cpython.py"]
    run("-m", "mypy", *on_cpython, "--exclude", "/on_board/")
    for port, other_boards in (("rp2", "esp32"), ("esp32", "pico2?w?")):
        stubs = ENVIRONMENT / "stubs" / port
        install(port, "--upgrade", "--target", stubs, f"micropython-{port}-stubs=={STUBS_VERSION}")
        options = ["--custom-typeshed-dir", str(stubs), "--no-site-packages"]
        options += ["--cache-dir", f".mypy_cache/{port}"]
        options += ["--exclude", rf"/(on_cpython|{other_boards})\.py"]
        run("-m", "mypy", *options, "shared", "firmware", "boards", MYPYPATH=str(stubs))


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Gaugehouse needs Python 3.11 or later.")
    task, *rest = sys.argv[1:] or [""]
    if task == "demo":
        install("product", "--editable", ".[demo]")
        run("-m", "gaugehouse", "demo", *rest)
        print("To type `gaugehouse` commands yourself, see docs/guides/first-steps.md.")
        return
    if task not in ("test", "long", "lint", "types", "bench", "soak", "days", "fuzz", "windows"):
        sys.exit(__doc__)
    if task in ("test", "long"):
        install("tests", "--editable", ".[demo,test]")
    else:
        install("development", "--editable", ".[demo,dev]")
    if os.environ.get("PICO_UF2") or os.environ.get("PICO_W_UF2"):
        install("emulator", "rp2040py==1.0.0b1")
    if task in ("test", "long"):
        picked = ["-m", "long", *rest] if task == "long" else rest or ["-m", "not long"]
        count = min(2 * (os.cpu_count() or 1), 4)  # many tests wait for another process
        workers = ("--numprocesses", str(count), "--dist", "worksteal")
        run("-m", "pytest", *workers, *picked, OPENBLAS_NUM_THREADS="1")
    elif task == "lint":
        run("-m", "ruff", "check", ".")
        run("-m", "ruff", "format", "--check", ".")
    elif task == "types":
        check_types()
    elif task == "soak":
        run("-m", "pytest", "-s", "tests/firmware/test_soak.py", *rest, SOAK="full")
    elif task == "days":
        run("-m", "pytest", "-s", "tests/station/jobs/test_any_day.py", *rest, DAYS="1000")
    elif task == "windows":
        install("uv", "uv")
        run("-m", "tools.wine", *rest)
    elif task == "fuzz":
        install("fuzzer", "atheris>=2.3")
        run("-m", "tools.fuzz", *rest)
    else:
        run("-m", "tools.benchmarks", *rest)


if __name__ == "__main__":
    main()
