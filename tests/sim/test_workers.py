"""Work goes to other processes with the user's code, and errors come back as they were raised."""

import importlib
import os
import sys

import pytest

from mechanisms import InputError
from sim import Arm, simulate
from sim.workers import Workers

pytestmark = pytest.mark.usefixtures("shared_workers")

DISPATCHING = """
from functools import singledispatch
from agents import FOREVER, Sender

@singledispatch
def scheme(value):
    return None

@scheme.register
def _(value: int):
    return [[1, 0], [0, 1]]

class Mine(Sender):
    hold = FOREVER
    def commit(self):
        return scheme(1)
"""


def test_code_that_cannot_travel_must_be_installed(prosecutor, worker_pool, tmp_path, monkeypatch):
    worker_pool.submit(int).result()  # the workers start before the module can be found
    (tmp_path / "dispatching.py").write_text(DISPATCHING)
    monkeypatch.syspath_prepend(tmp_path)
    arms = [Arm("mine", importlib.import_module("dispatching").Mine())]
    try:
        with pytest.raises(InputError, match="install that on the worker"):
            simulate(prosecutor, arms, rounds=5, workers=2)
    finally:
        del sys.modules["dispatching"]


def test_an_error_on_a_worker_is_raised_here():
    here = os.getpid()
    with pytest.raises(ZeroDivisionError):
        Workers(2).each(lambda item: 1 / item, [1, 0], lambda *_: None)
    with pytest.raises(RuntimeError, match=r"(?s)on a worker only.*ZeroDivisionError"):
        Workers(2).each(lambda item: item / (os.getpid() == here), [1], lambda *_: None)
