"""The runner of the Windows tests must come to an end, whatever they leave behind."""

import os
import subprocess
import sys

import pytest
from tools.wine import relay

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the runner itself runs on Linux")

_WAIT = "import sys; sys.stdin.read()"  # until the test closes that pipe


def python(code):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", code], **pipes)


def test_a_process_left_behind_holds_back_neither_the_status_nor_the_output(capfd):
    leave_one = f"import subprocess, sys; subprocess.Popen([sys.executable, '-c', {_WAIT!r}])"
    with python(f"{leave_one}; print('x' * 200_000, end='done'); sys.exit(3)") as process:
        assert relay(process, longest_silence=60) == 3
    assert capfd.readouterr().out == "x" * 200_000 + "done"


def test_a_process_that_goes_silent_is_given_up():
    with python(_WAIT) as process:
        assert relay(process, longest_silence=0.1) is None
