"""A new utility or agent is one class and one entry. The rest follows from the registries."""

import inspect
from copy import copy

import numpy as np
import pytest

from agents import FOREVER, Fixed, Optimal, Receiver, Replay, Strategy
from agents.kinds import POPULATIONS, RECEIVERS, kind_of
from mechanisms import InputError
from mechanisms.model.games.records import game_data, game_from
from mechanisms.model.play.response import best_response
from mechanisms.utilities.groups import named_members
from mechanisms.utilities.kinds import UTILITIES
from mechanisms.utilities.utility import SenderUtility
from scenarios import load
from scenarios.kinds import MODELS, Kind, keys_of
from scenarios.own_kinds import BUILT_IN
from scenarios.values import Name, Number
from sim import Arm, simulate


class Headcount(SenderUtility):
    """Pays `prize` for each of the `members` who acts."""

    kind_name = "headcount"
    supermodular = True

    def __init__(self, members, prize=1.0):
        self.members, self.prize = members, prize

    def fitted(self, roster):
        utility = copy(self)
        utility.members = named_members("sender_utility.members", self.members, roster)
        utility.symmetry = np.arange(len(roster.receivers))
        return utility

    def arguments(self, receivers):
        return {"members": [receivers[index] for index in self.members], "prize": self.prize}

    def values(self, state, sets):
        return self.extension(state, sets)

    def extension(self, state, chances):
        return self.prize * chances[..., self.members].sum(axis=-1)


class Cautious(Receiver):
    """Its first `abstainers` types never act. The others are rational."""

    hold = FOREVER

    def __init__(self, abstainers):
        self.abstainers = abstainers

    def respond(self, menu):
        rational = best_response(self.view, menu)
        actions = rational.actions.copy()
        actions[: self.abstainers] = 0
        return Strategy(rational.reports, actions)


class HeadcountKeys(Kind):
    members: list[Name]
    prize: Number | None = None


SCENARIO = """
[game]
states = ["innocent", "guilty"]
prior = [0.7, 0.3]
sender_utility = { kind = "headcount", members = ["Judge"], prize = "1/2" }

[[game.receivers]]
name = "judge"
count = 2
types = [
  { name = "first", probability = 0.25, payoff = [[1, 0], [0, 1]] },
  { name = "second", probability = 0.75, payoff = [[1, 0], [0, 1]] },
]

[simulation]
rounds = 2000
replications = 1
arms = [{ sender = "menu", receiver = { kind = "cautious", abstainers = 1 } }]
"""


@pytest.fixture
def scenario_file(monkeypatch, tmp_path):
    """Register the two toys for one test. It gives a function that writes the file."""
    monkeypatch.setitem(UTILITIES, "headcount", Headcount)
    monkeypatch.setitem(MODELS, Headcount, HeadcountKeys)
    monkeypatch.setitem(RECEIVERS, "cautious", Cautious)

    def write(old="", new="", memoryless=False):
        monkeypatch.setattr(Cautious, "memoryless", memoryless)
        assert old in SCENARIO
        path = tmp_path / "toys.toml"
        path.write_text(SCENARIO.replace(old, new, 1))
        return path

    return write


@pytest.mark.parametrize("memoryless", [False, True])
def test_a_new_utility_and_receiver_work_from_a_file(scenario_file, memoryless):
    """Each judge can be led to convict with chance 0.6, but a quarter of them abstain."""
    scenario = load(scenario_file(memoryless=memoryless))
    assert scenario.solve()["menu"].value == pytest.approx(2 * 0.5 * 0.6)
    arm = scenario.run().summary["arms"]["menu"]
    assert arm["mean"] == pytest.approx(0.75 * 0.6, abs=0.03)
    assert arm["expected"] == (pytest.approx(0.75 * 0.6) if memoryless else None)


def test_a_new_receiver_may_have_an_argument_that_is_no_number(scenario_file, prosecutor):
    scenario_file()
    arms = [Arm("a", "menu", Cautious(1)), Arm("b", "menu", Cautious(None))]
    labels = simulate(prosecutor, arms, rounds=5).arms["receiver"]
    assert labels.tolist() == ["cautious (abstainers 1)", "cautious (abstainers None)"]


def test_new_kinds_are_recorded_and_read_back(scenario_file):
    scenario = load(scenario_file())
    record = game_data(scenario.game)
    utility = {"kind": "headcount", "members": ["judge 1", "judge 2"], "prize": 0.5}
    assert record["sender_utility"] == utility
    assert game_data(game_from(record)) == record
    again = load(scenario._resolved({}))
    assert game_data(again.game) == record
    assert again.arms[0].receiver.abstainers == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("prize", "price", "sender_utility.price: is not a known key; did you mean 'prize'?"),
        ('"1/2"', '"half"', "sender_utility.prize: is 'half'; give a finite number"),
        ('"Judge"', '"juge"', "members: there is no receiver 'juge'; did you mean 'judge'?"),
        ('"headcount"', '"count"', "did you mean 'headcount'"),
        ('"headcount"', '"any_of"', "members: does not belong in kind 'any_of'"),
        ("abstainers = 1", "rate = 1", "receiver.rate: does not belong in kind 'cautious'"),
        (", abstainers = 1", "", "receiver.abstainers: is missing; kind 'cautious' needs it"),
        ('kind = "cautious"', 'kidn = "cautious"', "receiver.kind: is missing"),
    ],
)
def test_the_messages_follow_from_the_entries(scenario_file, old, new, message):
    with pytest.raises(InputError) as error:
        load(scenario_file(old, new))
    assert message in str(error.value)


def test_python_knows_the_new_name_too(scenario_file, prosecutor):
    scenario_file()
    with pytest.raises(InputError, match=r"needs a value for abstainers; give Cautious\(abst"):
        simulate(prosecutor, [Arm("arm", "menu", "cautious")])
    with pytest.raises(InputError, match="did you mean 'cautious'"):
        simulate(prosecutor, [Arm("arm", "menu", "cautios")])


@pytest.mark.parametrize("cls", MODELS, ids=lambda cls: cls.__name__)
def test_each_model_agrees_with_its_class(cls):
    assert cls in (UTILITIES | BUILT_IN["sender"] | RECEIVERS | POPULATIONS).values()
    parameters, keys = inspect.signature(cls).parameters, keys_of(cls)
    assert parameters.keys() - {"benchmark"} <= keys.keys()
    if cls not in (Replay, Fixed):  # whose other keys are about a file, or a menu
        required = {name: each.default is each.empty for name, each in parameters.items()}
        assert keys.items() <= required.items()


def test_only_the_built_in_class_itself_has_a_kind():
    class Derived(Optimal):
        pass

    assert kind_of(Optimal("no_reporting")) == "no_reporting"
    assert kind_of(Derived()) is None
