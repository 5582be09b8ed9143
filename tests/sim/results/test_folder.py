"""Folders that are whole, and never replaced."""

import pytest

from agents import Fixed
from mechanisms import InputError, solve
from sim import Arm, Run, simulate
from sim.results.folder import staged


def test_a_crash_leaves_nothing_that_looks_like_a_run(laptops, tmp_path):
    class Broken(Fixed):
        hold = 5

        def observe(self, feedback):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(
            laptops, ["menu", Arm("broken", Broken(solve(laptops).menu))], out=tmp_path / "run"
        )
    assert not list(tmp_path.iterdir())
    with pytest.raises(InputError, match="not a finished run"):
        Run.open(tmp_path)


def test_a_folder_in_use_or_with_content_is_refused(laptops, tmp_path):
    with staged(tmp_path / "busy"), pytest.raises(InputError, match="another run is writing"):
        simulate(laptops, out=tmp_path / "busy")
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="never replaces"):
        simulate(laptops, out=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]
