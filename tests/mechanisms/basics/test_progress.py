"""Progress is plain in a log, and never in the way."""

import io
import os
import subprocess
import sys

import pytest

from mechanisms.basics import announce, displayed, progress


class BrokenTerminal(io.StringIO):
    attempts = 0

    def isatty(self):
        return True

    def write(self, text):
        self.attempts += 1
        raise BrokenPipeError


@pytest.mark.parametrize("calls", [1, 600])
def test_an_hour_of_progress_is_a_short_plain_log(calls, monkeypatch, capsys):
    seconds = [0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: seconds[0])
    monkeypatch.setattr(progress._Meter, "_lines", 0)
    monkeypatch.setattr(progress._Meter, "_last_line", 0)
    for _ in range(calls):
        with displayed():
            for done in range(3_600 // calls):
                announce("rounds", done, 3_600)
                seconds[0] += 1
    shown = capsys.readouterr().err
    assert shown.startswith("rounds:   0% |")
    assert "| 59:58 left\n" in shown
    assert 10 < shown.count("\n") < 16
    assert "\r" not in shown


def test_a_bar_that_cannot_be_written_is_left_out(monkeypatch):
    stream = BrokenTerminal()
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setattr(sys, "stderr", stream)
    with displayed():
        announce("points", 1, 2)
    assert stream.attempts


def test_progress_survives_a_closed_pipe_and_leaves_the_start_method_open():
    code = """
import multiprocessing
from mechanisms.basics import progress
progress._PATIENCE = 0
with progress.displayed():
    progress.announce("rounds", 1, 2)
multiprocessing.set_start_method("spawn")
"""
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        assert subprocess.run([sys.executable, "-c", code], stderr=pipe).returncode == 0
