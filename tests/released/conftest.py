import pytest

from support import released_tree


@pytest.fixture
def released_sim(sim, monkeypatch):
    """Given a released commit, return what starts its simulated station, from the git history."""

    def of_commit(commit):
        tree = released_tree(commit)

        def start(*options):
            with monkeypatch.context() as patch:
                for folder in ("host", "shared", "firmware", "boards"):
                    patch.setenv("PYTHONPATH", str(tree / folder), prepend=":")
                return sim("--station", "A", *options)

        return start

    return of_commit
