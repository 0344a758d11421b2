import io
import subprocess
import tarfile
from pathlib import Path

import pytest

from support import ROOT


@pytest.fixture
def released_sim(sim, monkeypatch):
    """Given a released commit, return what starts its simulated station, from the git history."""

    def of_commit(commit):
        try:
            packed = subprocess.run(
                ["git", "archive", commit], cwd=ROOT, capture_output=True, check=True
            ).stdout
        except (OSError, subprocess.CalledProcessError):
            pytest.skip(f"release {commit} is not in a git history here")
        with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
            archive.extractall(commit, filter="data")

        def start(*options):
            with monkeypatch.context() as patch:
                for folder in ("host", "shared", "firmware", "boards"):
                    patch.setenv("PYTHONPATH", str(Path(commit, folder).resolve()), prepend=":")
                return sim("--station", "A", *options)

        return start

    return of_commit
