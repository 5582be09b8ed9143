"""No edit of an agent, of its data or of menusim gets into a folder that is resumed."""

import json
import os
import re
import runpy
import subprocess
import sys
import threading
from dataclasses import asdict
from functools import partial
from pathlib import Path

import pytest

from agents import FOREVER, Population, Sender
from mechanisms import InputError, MultiGame, ReceiverTypes, SetFunction
from scenarios import sweep
from sim import Arm, Run, simulate
from sim.store.record import Record

PRELUDE = """
import collections, dataclasses, datetime, decimal, enum, functools, logging, operator, pathlib
import random, re, types
from fractions import Fraction
import numpy as np, pandas as pd
from agents import *
from mechanisms import *
class Box:
    def __init__(self, x): self.x = x
    def get(self): return self.x
"""
HOLDERS = [
    # Each makes `held` from the number that is written in for N.
    "held = Fraction(N, 3)",
    "held = decimal.Decimal(N)",
    "held = N * 1j",
    "held = datetime.timedelta(N)",
    "held = pathlib.PurePath('N')",
    "held = re.compile('N')",
    "held = bytearray([N])",
    "held = functools.partial(float, N)",
    "held = functools.partial(round, ndigits=N)",
    "held = Box(N).get",
    "held = {'a': N}.get",
    "held = operator.itemgetter(N)",
    "held = [np.sin, np.cos, np.tan][N]",
    "held = [min, max, sum][N]",
    "held = np.random.default_rng(N)",
    "held = random.Random(N)",
    "from scipy.stats import norm\nheld = norm(N), lambda: norm.cdf(0)",
    "import numba\nheld = numba.njit(lambda: N)",
    "import pyarrow\nheld = pyarrow.array(['N'])",
    "held = np.ma.masked_equal([1, 2], N)",
    "held = np.array([Fraction(N)])",
    "held = pd.DataFrame({'a': [N]})",
    "held = pd.Series([1], ['N'])",
    "held = {'a', 'b', 'c', Box(N), Box('d'), frozenset('efg')}",
    "held = collections.defaultdict(lambda: N)",
    "held = collections.deque(maxlen=N)",
    "held = collections.namedtuple('Pair', 'a b')(0, N)",
    "held = types.SimpleNamespace(a=N)",
    "held = [N]; held.append(held)",
    "held = enum.Enum('Level', {'low': N}).low",
    "held = (lambda shares: lambda: shares[0])([N])",
    "held = lambda *, share=N: share",
    "held = lambda x: x in {'a', 'b', 'c', 'N'}",
    "held = functools.cache(lambda: N)",
    "held = functools.singledispatch(lambda x: N)",
    "held = np.vectorize(lambda x: N)",
    "held = Fixed(Menu([[1 / N, 1 - 1 / N]] * 2))",
    "held = solve(Game.random(2, 2, 2, N))",
    "SHARE = {'a': N}\ndef helper(): return SHARE\nheld = lambda: helper()",
    "config = types.ModuleType('config'); config.share = N\nheld = lambda: config.share",
    "log = logging.getLogger('N')\nheld = lambda: log.info('')",
    "class C:\n __slots__ = 'x',\nheld = C(); held.x = N",
    "@dataclasses.dataclass(frozen=True, slots=True)\nclass C:\n x: int = N\nheld = C()",
    "held = type('C', (Rational,), {'x': N})()",
    "held = dataclasses.make_dataclass('C', [], namespace={'x': N})()",
    "class C(float):\n pass\nheld = C(N)",
    "class C(dict):\n pass\nheld = C(); held.x = N",
    "class C(Rational):\n @property\n def x(self): return N\nheld = C()",
    "class C(Rational):\n @staticmethod\n def x(): return N\nheld = C()",
    "class C(Rational):\n @classmethod\n def x(cls): return N\nheld = C()",
    "class C(Rational):\n @functools.cached_property\n def x(self): return N\nheld = C()",
    "class C(Rational):\n x = functools.partialmethod(Box.get, N)\nheld = C()",
    "class C:\n def __call__(self): return N\nclass D(C):\n pass\nheld = D()",
]


def held_record(source, number):
    names = {"__name__": "script"}
    exec(PRELUDE + re.sub(r"\bN\b", str(number), source), names)
    return Record.of(held=names["held"])


@pytest.mark.parametrize("source", HOLDERS)
def test_a_change_in_an_argument_is_refused_or_has_all_played_again(source):
    first, second = held_record(source, 1), held_record(source, 2)
    assert first.parts == held_record("\n# moved\n" + source, 1).parts
    assert first != second or second.surroundings is None


def test_the_same_arguments_are_not_refused_in_another_process():
    code = "from test_edits import *; print(json.dumps([held_record(h, 1).parts for h in HOLDERS]))"
    path = os.pathsep.join([str(Path(__file__).parent), *sys.path])
    environment = os.environ | {"PYTHONHASHSEED": "7", "PYTHONPATH": path}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert json.loads(printed) == [asdict(held_record(source, 1))["parts"] for source in HOLDERS]


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def refused(folder, resume, reason):
    before = files(folder)
    with pytest.raises(InputError, match=reason):
        resume()
    assert files(folder) == before


class Drawn(Population):
    adaptive, hold = False, FOREVER

    def __init__(self, share):
        self.share = share

    def draw(self, rounds, menu):
        return (self.rng.random(rounds) < self.share()).astype(int)


def test_a_changed_closure_is_refused_but_a_cache_or_a_lock_in_it_is_no_change(laptops, tmp_path):
    calls, lock = [], threading.Lock()

    def run(share, replications):
        population = Drawn(lambda: calls.append(lock) or share)
        options = {"rounds": 5, "out": tmp_path, "resume": True, "report": False}
        return simulate(
            laptops, ["menu"], population=population, replications=replications, **options
        )

    run(0.5, 1)
    assert run(0.5, 2).summary["replications"] == 2
    refused(tmp_path, partial(run, 0.6, 3), "changed: population")


SCRIPT = """
from agents import FOREVER, Sender
LATE = 0
STARTED = []
class Mine(Sender):
    hold = FOREVER
    def commit(self):
        STARTED.append(1)
        lie = LATE * (len(STARTED) == 3)
        return [[1 - lie, lie], [0, 1]]
"""


def test_one_replication_is_played_again_or_all_if_the_file_has_changed(prosecutor, tmp_path):
    def played(script):
        (tmp_path / "mine.py").write_text(script)
        names = runpy.run_path(tmp_path / "mine.py")
        arms, out = [Arm("mine", names["Mine"]())], tmp_path / "out"
        simulate(prosecutor, arms, rounds=9, replications=4, out=out, resume=True, report=False)
        return len(names["STARTED"])

    assert [played(SCRIPT), played(f"# a comment\n{SCRIPT}")] == [4, 1]
    assert [played(f"{SCRIPT}\nUNUSED = 1"), played(f"{SCRIPT}\nUNUSED = 1")] == [4, 1]
    for edit, reason in [
        (("LATE = 0", "LATE = 1"), "replication 2 comes out differently"),
        (("== 3", "== 9"), "code of Mine has changed"),
    ]:
        refused(tmp_path / "out", partial(played, SCRIPT.replace(*edit)), reason)


def test_a_class_with_no_file_has_all_played_again(prosecutor, tmp_path):
    def run(script):
        names = {"__name__": "notebook"}
        exec(script, names)
        arms = [Arm("mine", names["Mine"]())]
        simulate(
            prosecutor, arms, rounds=9, replications=4, out=tmp_path, resume=True, report=False
        )

    run(SCRIPT)
    run(SCRIPT)
    refused(tmp_path, partial(run, SCRIPT.replace("LATE = 0", "LATE = 1")), "replication 2")


class FromFile(Sender):
    hold = FOREVER

    def commit(self):
        return json.loads(Path("scheme.json").read_text())


@pytest.fixture(params=["run", "sweep"])
def resume(request, prosecutor, tmp_path, monkeypatch):
    """Play into the folder `out`. Only the sweep's last point has the agent that reads a file."""
    monkeypatch.chdir(tmp_path)
    Path("scheme.json").write_text("[[1, 0], [0, 1]]")
    options = {"out": "out", "arms": [Arm("mine", FromFile())], "rounds": 50, "report": False}
    if request.param == "run":
        return partial(simulate, prosecutor, resume=True, **options)
    grid = {"simulation.arms.mine.sender": ["menu", FromFile()]}
    return partial(sweep, prosecutor, grid=grid, **options)


def test_a_changed_data_file_is_refused(resume):
    resume()
    resume()
    Path("scheme.json").write_text("[[1, 0], [1, 0]]")
    refused(Path("out"), resume, "comes out differently")


def test_only_another_version_of_menusim_is_refused(resume):
    resume()
    path = next(Path("out").glob("s[uw]*.json"))

    def saved_under(**versions):
        about = json.loads(path.read_text())
        path.write_text(json.dumps(about | {"versions": about["versions"] | versions}))

    saved_under(numba="0.1")
    resume()
    saved_under(menusim="0.2.0")
    refused(Path("out"), resume, r"another version of menusim \(0\.2\.0")


def prize_game(receivers, prize):
    """One set of receivers, which a sample would miss, earns a little more."""
    lucky = frozenset(range(0, receivers, 2))
    utility = SetFunction(lambda acting, state: len(acting) ** 2 + prize * (acting == lucky))
    return MultiGame([1], [ReceiverTypes([[[0, 1]]], count=receivers)], utility)


@pytest.mark.parametrize("receivers", [11, 20])
def test_a_change_in_one_value_of_a_set_function_changes_the_game(receivers):
    first, again, other = (Record.of(game=prize_game(receivers, prize)) for prize in (0, 0, 0.5))
    assert first.parts == again.parts != other.parts


def test_a_sweep_of_a_changed_function_is_refused(tmp_path):
    run = partial(sweep, out=tmp_path, grid={"receivers": [2]}, solve_only=True, report=False)
    first = run(partial(prize_game, prize=0))
    assert run(partial(prize_game, prize=0)).results.equals(first.results)
    refused(tmp_path, partial(run, partial(prize_game, prize=0.5)), "changed: game")


def test_a_game_is_recorded_the_same_before_and_after_it_is_solved(tmp_path):
    game = prize_game(3, 0.5)
    for replications in (1, 2):
        simulate(game, rounds=5, replications=replications, out=tmp_path, resume=True, report=False)
    assert Run.open(tmp_path).summary["replications"] == 2
