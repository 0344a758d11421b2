"""Runs each check of the check_*.py files here on real MicroPython and real littlefs."""

import re

import pytest

from support import CHECK_FILES, on_micropython

CHECKS = [
    (path.stem, name)
    for path in CHECK_FILES
    for name in re.findall(r"^def (check_\w+)", path.read_text(encoding="utf-8"), re.M)
]


@pytest.mark.parametrize(("module", "check"), CHECKS)
def test_on_micropython(prepared, module, check):
    assert on_micropython("run_check", "64M", module_name=module, check=check) is True
