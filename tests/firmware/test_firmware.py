"""Runs each check of the check_*.py files here on real MicroPython and real littlefs."""

import re

import pytest

from support import CHECK_FILES, on_micropython

# Those that cut the power at every write, fill the flash, or log for hours.
LONG = re.compile("check_power_cuts|check_upgrade|at_any_write|stays_on_does|block|a_full_log")
CHECKS = [
    pytest.param(path.stem, name, marks=[pytest.mark.long] * bool(LONG.search(path.stem + name)))
    for path in CHECK_FILES
    for name in re.findall(r"^def (check_\w+)", path.read_text(encoding="utf-8"), re.M)
]


@pytest.mark.parametrize(("module", "check"), CHECKS)
def test_on_micropython(prepared, module, check):
    assert on_micropython("run_check", "64M", module_name=module, check=check) is True
