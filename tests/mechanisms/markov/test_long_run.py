"""Long-run optima, against one LP over occupancies and against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from occupancy_reference import long_run_optimum, random_markov_game

from mechanisms import Benchmarks, Game, InputError, MarkovGame, Settings, audit, solve
from mechanisms.markov.chains import Chain
from scenarios import load, save

NAMES = {"states": ["innocent", "guilty"], "actions": ["acquit", "convict"]}


def trial(guilt=0.3, prize=1.0):
    return Game([1 - guilt, guilt], [[0, prize], [0, prize]], [np.eye(2)], **NAMES)


def test_goodwill_has_its_reference_values():
    benchmarks = load("goodwill").solve()
    values = [solution.value for solution in benchmarks.values()]
    assert values == pytest.approx([0.452, 0.4222857, 0.3760588, 0.2875, 0], abs=1e-7)
    assert all(solution.exact for solution in benchmarks.values())
    assert benchmarks.worth.value == pytest.approx(0.4222857 - 0.3760588, abs=1e-6)
    assert benchmarks.worth.label == "exact"


def test_a_state_that_is_seen_one_round_late():
    """Guilt has the long-run chance 0.3. Each prior p gives min(2p, 1): 0.7 x 0.18 + 0.3."""
    last = {"innocent": trial(0.09), "guilty": trial(0.79)}
    moves = {"any": {state: {"any": state} for state in last}}
    benchmarks = Benchmarks(MarkovGame(last, moves))
    values = [solution.value for solution in benchmarks.values()]
    assert values == pytest.approx([0.426, 0.426, 0.426, 0.3, 0.3])
    table = benchmarks["menu"].situations
    assert table["share"].tolist() == pytest.approx([0.7, 0.3])
    assert table["mean"].tolist() == pytest.approx([0.18, 1])
    # The two chains meet with chance 0.3 a round, and differ by 0.82 until they do.
    assert table["value"]["guilty"] - table["value"]["innocent"] == pytest.approx(0.82 / 0.3)


@pytest.mark.parametrize("regime", ["known_types", "menu", "no_reporting"])
@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_is_that_of_the_lp_over_occupancies(seed, regime):
    game = random_markov_game(seed, 4, by_type=seed % 3 == 0, sure=seed % 2 == 0)
    found = solve(game, regime)
    assert found.exact
    assert found.value == pytest.approx(long_run_optimum(game, regime), abs=1e-6)


@pytest.mark.parametrize("regime", ["known_types", "no_reporting"])
def test_a_margin_holds_in_every_situation(regime):
    game = load("goodwill").game
    found = solve(game, regime, margin=0.05)
    assert found.value == pytest.approx(long_run_optimum(game, regime, 0.05), abs=1e-6)
    assert found.exact and found.margin == 0.05


@pytest.mark.parametrize(("unit", "offset"), [(1e6, 0), (1e-6, 0), (1, 1e6)])
def test_the_unit_of_money_does_not_matter(unit, offset):
    game = load("goodwill").game
    games = {
        name: replace(stage, sender_payoff=unit * stage.sender_payoff + offset)
        for name, stage in game.situations.items()
    }
    found = solve(MarkovGame(games, game.transitions))
    assert found.exact
    assert (found.value - offset) / unit == pytest.approx(0.4222857, abs=1e-6)


def test_a_tie_goes_to_the_senders_future():
    """The judge is indifferent. A conviction pays 1 now, and costs ten rounds of 0.5."""
    even = Game([0.5, 0.5], [[0.5, 1], [0.5, 1]], [np.eye(2)], **NAMES)
    idle = replace(even, sender_payoff=np.zeros((2, 2)))
    moves = {"free": {"any": {"convict": "idle"}}, "idle": {"any": {"any": {"free": 0.1}}}}
    game = MarkovGame({"free": even, "idle": idle}, moves)
    assert solve(game, "no_information").value == pytest.approx(0.5)


def test_a_periodic_chain():
    days = {"a": trial(0.1), "b": trial(0.2), "c": trial(0.45)}
    cycle = {now: {"any": {"any": after}} for now, after in ("ab", "bc", "ca")}
    found = solve(MarkovGame(days, cycle))
    assert found.exact and found.value == pytest.approx((0.2 + 0.4 + 0.9) / 3)


@pytest.mark.parametrize("chance", [1e-3, 1e-8])
def test_a_policy_on_the_way_may_split_the_chain(chance):
    """The first policy stays in each situation. The best one gives up a round to move."""
    free = [np.zeros((2, 2))]
    poor, rich = (Game([0.5, 0.5], [[0, pay], [0, pay]], free, **NAMES) for pay in (1, 2))
    moves = {"poor": {"any": {"acquit": {"rich": chance}}}, "rich": {"any": {"acquit": "poor"}}}
    found = solve(MarkovGame({"poor": poor, "rich": rich}, moves))
    assert found.exact and found.value == pytest.approx(2)


@pytest.mark.parametrize("afresh", [1e-3, 1e-9])
def test_a_long_run_that_depends_on_the_start_is_refused(afresh):
    apart = {"good": trial(), "bad": trial(prize=0.5)}
    with pytest.raises(InputError, match=r"depends on the start.* 0\.6 .*'good'.*afresh"):
        solve(MarkovGame(apart, {}))
    assert solve(MarkovGame(apart, {}, afresh=afresh)).value == pytest.approx(0.6)


def test_a_search_that_is_cut_short_has_a_true_bound():
    game = random_markov_game(0, 2, (7, 5, 3))
    starved = solve(game, "no_reporting", settings=Settings(candidates=1, nodes=0, searches=0))
    best = solve(game, "no_reporting")
    assert best.exact
    assert starved.value - 1e-7 <= best.value <= starved.upper_bound + 1e-7


def test_a_solve_that_runs_out_of_time_is_bounded_and_not_refused():
    free = [np.zeros((2, 2))]
    rooms = {str(i): Game([0.5, 0.5], [[0, 0.5]] * 2, free, **NAMES) for i in range(9)}
    rooms["9"] = Game([0.5, 0.5], np.ones((2, 2)), free, **NAMES)
    corridor = MarkovGame(rooms, {str(i): {"any": {"acquit": str(i + 1)}} for i in range(9)})
    hurried = solve(corridor, settings=Settings(seconds=1e-6))
    assert hurried.value <= 1 <= hurried.upper_bound and "seconds" in hurried.limited_by
    assert solve(corridor).value == pytest.approx(1)


def test_a_rare_situation_keeps_its_digits():
    chain = Chain(np.array([[1 - 1e-14, 1e-14], [1e-3, 1 - 1e-3]]), np.array([0.0, 1.0]))
    assert chain.gains == pytest.approx([1e-11, 1e-11], rel=1e-9, abs=0)


def test_the_mean_of_a_finite_run():
    rng = np.random.default_rng(0)
    chain = Chain(rng.dirichlet(np.full(4, 0.2), 4), rng.random(4))
    by_round = [np.linalg.matrix_power(chain.moves, t)[0] @ chain.rewards for t in range(9)]
    assert chain.mean_over(9) == pytest.approx(np.mean(by_round))


def test_transitions_by_name_give_the_array():
    games = {"up": trial(), "down": trial(0.1)}
    array = np.zeros((2, 2, 2, 2))
    array[0, ..., 0], array[0, 0, 1], array[1] = 1, [0, 1], [0.1, 0.9]
    nested = {"UP": {"innocent": {"convict": "down"}}, "down": {"any": {"any": {"up": 0.1}}}}
    by_type = {("up", "type 0", "innocent", "convict"): "down", ("down", "any", "any", "up"): 0.1}
    for moves in nested, by_type:
        assert MarkovGame(games, moves).transitions == pytest.approx(array)


def test_situations_may_be_named_by_numbers():
    moves = {2: {"any": {"convict": 1}}, 1: {"any": {"any": {2: 0.5}}}}
    stock = MarkovGame({2: trial(), 1: trial(prize=0)}, moves)
    assert stock.transitions[:, 0, 1].tolist() == [[0, 1], [0.5, 0.5]]


def test_a_game_and_its_solution_are_set_for_a_paper():
    game = MarkovGame({"50% off": trial(), "b": trial()}, {}, afresh=0.5)
    for latex in game.to_latex(), solve(game).to_latex():
        assert r"Situation: 50\% off" in latex and "Situation: b" in latex
    assert "next situation" in game.to_latex()


@pytest.mark.parametrize(
    ("moves", "message"),
    [
        ({"up": {"innocent": {"convict": "dwon"}}}, "no next situation 'dwon'; did you mean"),
        ({"up": {"convict": {"innocent": "down"}}}, "no state 'convict'"),
        ({"up": {"down": 0.1}}, "give a situation, a state, an action"),
        ({"up": {"any": {"any": "down"}, "guilty": {"any": "up"}}}, "give each case once"),
        ({"up": {"any": {"any": {"down": 1.5}}}}, "sum to 1.5"),
        ({"up": {"any": {"any": {"down": 0.5, "up": 0.2}}}}, "sum to 0.7"),
        ({"up": {"any": {"any": {"down": -0.5}}}}, "its chance"),
        (np.full((2, 2, 2, 3), 1 / 3), "transitions"),
        (np.eye(2), "transitions"),
    ],
)
def test_unclear_transitions_are_refused(moves, message):
    with pytest.raises(InputError, match=message):
        MarkovGame({"up": trial(), "down": trial()}, moves)


def test_situations_must_be_alike(laptops):
    with pytest.raises(InputError, match=r"situations\.b: has the types"):
        MarkovGame({"a": trial(), "b": laptops}, {})
    with pytest.raises(InputError, match="for one receiver"):
        MarkovGame({"a": load("committee").game}, {})


@pytest.mark.parametrize(
    "ask",
    [
        lambda game: solve(game, prior_radius=0.1),
        lambda game: solve(game, distributions="any"),
        lambda game: solve(game, prefer="receiver"),
        lambda game: solve(game).fractions(),
        lambda game: solve(game).shadow_prices(),
        lambda game: solve(game).receiver_range(),
        lambda game: audit(game, solve(game).menu),
    ],
)
def test_what_is_for_one_round_is_refused(ask):
    with pytest.raises(InputError, match="situations"):
        ask(load("goodwill").game)


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_a_saved_game_comes_back(tmp_path, suffix):
    game = random_markov_game(3, by_type=True)
    back = load(save(game, tmp_path / f"game.{suffix}")).game
    assert list(back.situations) == list(game.situations)
    assert back.transitions == pytest.approx(game.transitions)
    assert solve(back).value == pytest.approx(solve(game).value)
