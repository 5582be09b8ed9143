"""The literature's games against the closed forms that docs/literature.md derives."""

import re

import numpy as np
import pytest

from docs.examples import ROOT
from mechanisms import Benchmarks, audit, payoff_set, solve
from scenarios import load
from scenarios.catalogue import SOURCES, THEMES, built_in
from scenarios.studies.lobbying import lobbying

VALUES = {
    "prosecutor": {"menu": 3 / 5},
    "monopoly": {"menu": 2 / 3},
    "investment": {"known_types": 0.655},
    "informed": {"no_reporting": 0.3},
    "censorship": {"menu": 17 / 28, "no_reporting": 17 / 28},
    "thresholds": {"menu": 17 / 40, "no_reporting": 17 / 40},
    "intervals": {"menu": 0.47, "no_reporting": 0.47},
    "broker": {"full_information": 0.25 * 0.7},
    "wager": {"menu": 1 / 3},
    "coalitions": {"public": 1, "full_information": 0, "no_information": 0},
    "bandwagon": {"no_reporting": 25 / 4, "public": 45 / 8},
    "jury": {"no_reporting": 3 / 4, "public": 3 / 5},
    "fellowships": {"no_reporting": 1, "public": 2 / 3},
}


def optimum(game, benchmark="menu", **design):
    solution = solve(game, benchmark, **design)
    assert solution.exact
    return pytest.approx(solution.value, abs=1e-8)


def changed(name, changes):
    return load(name).changed(changes).game


def with_precision(name, precision):
    """The built-in whose first type is the sign of the bad state, and second of the good."""
    wrong = 1 - precision
    chances = {"0": [precision, wrong], "1": [wrong, precision]}
    return changed(name, {f"game.types.{k}.probability": row for k, row in chances.items()})


@pytest.mark.parametrize("name", SOURCES)
def test_each_built_in_with_a_source_has_its_derived_values(name):
    game, offers = load(name).game, load(name).solve().design.offers
    found = {benchmark: optimum(game, benchmark, **offers) for benchmark in VALUES[name]}
    assert found == VALUES[name]


@pytest.mark.parametrize("name", SOURCES)
@pytest.mark.usefixtures("no_reports")
def test_each_built_in_with_a_source_earns_its_value_in_play(name):
    scenario = load(name)
    arms = scenario.run(rounds=2000, replications=1).arms
    spread = max(1, scenario.solve()["menu"].value)
    for arm, mean in arms["mean"].items():
        assert mean == pytest.approx(scenario.solve()[arm].value, abs=0.06 * spread)


def test_kamenica_and_gentzkows_prosecutor_accuses_three_sevenths_of_the_innocent():
    scheme = np.asarray(solve(load("prosecutor").game).menu)[0]
    assert scheme[:, 1] == pytest.approx([3 / 7, 1])


@pytest.mark.parametrize("alignment", [0, 0.3, 0.5, 0.7, 1])
@pytest.mark.parametrize("actions", [11, 101])
def test_kamenica_and_gentzkows_lobbyist_reveals_all_or_nothing(alignment, actions):
    silent = -((1 - alignment) ** 2 + alignment**2) / 4
    revealing = -((1 - alignment) ** 2) / 2
    solved = Benchmarks(lobbying(alignment, actions))
    assert solved["no_information"].value == pytest.approx(silent)
    assert solved["full_information"].value == pytest.approx(revealing)
    step = 1 / (actions - 1)
    gain_from_rounding = solved["menu"].value - max(silent, revealing)
    assert -1e-9 <= gain_from_rounding <= (1 - alignment) * step / 2 + 1e-9


@pytest.mark.parametrize("prior", [[1 / 3, 1 / 3, 1 / 3], [0.6, 0.3, 0.1], [0.2, 0.2, 0.6]])
def test_bergemann_brooks_and_morris_triangle_in_any_market(prior):
    values = np.array([1, 2, 3])
    profit = max(price * np.dot(prior, values >= price) for price in values)
    surplus = np.dot(prior, values)
    corners = payoff_set(changed("monopoly", {"game.prior": prior})).to_numpy()
    assert np.allclose(corners, [[surplus - profit, profit], [0, surplus], [0, profit]])


@pytest.mark.parametrize("precision", [0.5, 0.6, 1 / 1.55, 0.7, 0.9, 1])
def test_bergemann_and_morris_investment_falls_as_the_firm_knows_more(precision):
    investment = min(1 / 2, 1.55 * precision / 2) + 1.55 * (1 - precision) / 2
    assert optimum(with_precision("investment", precision), "known_types") == investment


@pytest.mark.parametrize("q", [0.5, 0.6, 0.5**0.5, 0.75, 0.8, 0.9, 1])
def test_kolotilins_sender_may_gain_from_a_better_informed_receiver(q):
    if q <= 0.8:
        value = max(0.2 / q, 0.4 * q)
    else:
        hopeful = 2 * q * (1 - q)
        value = hopeful + (1 - hopeful) * (q - 0.8) / (2 * q - 1)
    assert optimum(with_precision("informed", q), "no_reporting") == value


def test_kolotilin_mylovanov_zapechelnyuk_and_lis_upper_censorship():
    posteriors = solve(load("censorship").game, "no_reporting").posteriors()
    signals = posteriors.loc["threshold 1"]
    means = (signals.filter(like="P(") @ np.arange(7)).round(8)
    chances = signals["chance"].groupby(means).sum().to_dict()
    assert chances == pytest.approx({0: 1 / 7, 1: 1 / 7, 4: 5 / 7})


def test_guo_and_shmayas_pessimist_rejects_the_best_projects():
    accepts = np.asarray(solve(load("intervals").game).menu)[..., 1]
    assert np.allclose(accepts, [[1 / 8, 1, 0], [23 / 40, 1, 1]])


@pytest.mark.parametrize("belief", [0.1, 0.2, 0.3, 0.5, 0.7])
def test_alonso_and_camaras_sender_gains_from_disagreement(belief):
    odds = belief / (1 - belief)
    value = max(0, 0.8 * min(1, odds) - 0.2)
    assert optimum(changed("wager", {"game.types.bettor.belief": [1 - belief, belief]})) == value


def test_alonso_and_camaras_experiment_wins_two_of_three_votes_and_never_all():
    game = load("coalitions").game
    assert audit(game, solve(game, "public").menu).receiver_utility == pytest.approx(0)
    assert optimum(changed("coalitions", {"game.sender_utility.quorum": 3}), "public") == 0


def test_arieli_and_babichenkos_adopters_are_nested():
    joint = solve(load("bandwagon").game).menu.coupling(reports=[0, 0, 0], state=0)
    chances = dict(zip(map(tuple, joint.signals.tolist()), joint.weights, strict=True))
    nested = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (1, 1, 1)]
    assert chances == pytest.approx(dict.fromkeys(nested, 1 / 4))


@pytest.mark.parametrize(("jurors", "quorum"), [(9, 1), (9, 4), (9, 9), (12, 10), (101, 51)])
def test_arieli_and_babichenkos_supermajority(jurors, quorum):
    sizes = {"game.receivers.juror.count": jurors, "game.sender_utility.quorum": quorum}
    game = changed("jury", sizes)
    assert optimum(game, "no_reporting") == min(1, 0.3 * (1 + jurors / quorum))
    assert optimum(game, "public") == 0.6


def test_the_list_has_each_built_in_once_with_its_source(menusim):
    assert sorted(name for names in THEMES.values() for name in names) == sorted(built_in())
    listed = menusim("list").stdout
    assert max(map(len, listed.splitlines())) <= 100
    assert re.findall(r"(?m)^\S.*", listed) == list(THEMES)
    assert dict(re.findall(r"(?m)^  (\S+) .*\n +Source: (.*)", listed)) == SOURCES


def test_the_manual_has_each_built_in_with_a_source():
    page = (ROOT / "docs" / "literature.md").read_text("utf-8")
    assert [name for name in SOURCES if f"`{name}`" not in page] == []


def test_a_built_in_never_hides_a_users_file_in_silence(menusim, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "jury", "laptops":
        menusim("new", name, "--like", "prosecutor")
    assert load("jury").game.states == load("prosecutor").game.states and not load("jury").game.many
    assert load("laptops").game.states == load("prosecutor").game.states
