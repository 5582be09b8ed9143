"""Frames, posteriors and shadow prices, against closed forms and finite differences."""

from itertools import permutations

import numpy as np
import pytest
from games import whole_number_game
from scipy.optimize import linprog

from mechanisms import Benchmarks, Game, InputError, solve
from scenarios import load


def loosened(game, row=None, by=0.0):
    """The paper's LP in the user's units, with one deviation allowed to pay `by`."""
    (view,), (types, states, actions) = game.viewpoints, game.receiver_payoffs.shape
    paid = view.beliefs[..., None] * game.receiver_payoffs
    x = np.arange(paid.size).reshape(paid.shape)
    lying = paid.size + np.arange(types**2 * actions).reshape(types, types, actions)
    rows, limits = [], []

    def add(key, *terms):
        rows.append(np.zeros(paid.size + lying.size))
        for columns, values in terms:
            rows[-1][columns] += values
        limits.append(by * (key == row))

    for k, j in permutations(range(types), 2):
        add((game.types[k], game.types[j]), (lying[k, j], 1), (x[k], -paid[k]))
        for a, b in np.ndindex(actions, actions):
            add((), (x[j, :, a], paid[k, :, b]), (lying[k, j, a], -1))
    for k in range(types):
        for a, b in permutations(range(actions), 2):
            add(
                (game.types[k], game.actions[a], game.actions[b]),
                (x[k, :, a], paid[k, :, b] - paid[k, :, a]),
            )
    gains = (game.type_probabilities[:, None] * view.state_chances)[..., None] * game.sender_payoff
    sums = np.pad(np.kron(np.eye(types * states), np.ones(actions)), ((0, 0), (0, lying.size)))
    bounds = [(0, None)] * paid.size + [(None, None)] * lying.size
    done = linprog(
        -np.pad(gains.ravel(), (0, lying.size)),
        rows,
        limits,
        sums,
        np.ones(len(sums)),
        bounds,
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    return -done.fun if done.success else -np.inf


def rescaled(game):
    sizes = np.array([1, 30, 0.2])[:, None, None]
    return Game(game.prior, 7 * game.sender_payoff - 3, sizes * game.receiver_payoffs + 5)


@pytest.mark.parametrize(
    "game",
    [
        *(load(name).game for name in ("laptops", "informed", "believers", "triage")),
        *(rescaled(Game.random(3, 4, 3, seed)) for seed in range(2)),
        *(whole_number_game(seed) for seed in range(4)),
    ],
)
def test_shadow_prices_are_the_finite_differences(game):
    value, step = loosened(game), 1e-7
    for row in solve(game).shadow_prices().itertuples():
        key = (
            (row.type, row.report) if row.deviation == "lie" else (row.type, row.signal, row.action)
        )
        gain, loss = ((loosened(game, key, by) - value) / by for by in (step, -step))
        assert (row.low, row.high) == pytest.approx((gain, loss), rel=1e-4, abs=1e-5)
        assert row.unique == np.isclose(gain, loss, rtol=1e-4, atol=1e-5)
        assert row.low - 1e-9 <= row.price <= row.high + 1e-9


def test_the_prosecutor_explained(prosecutor):
    best = solve(prosecutor)
    assert best.to_frame().loc[("judge", "innocent"), "convict"] == pytest.approx(3 / 7)
    split = best.posteriors().loc["judge"]
    assert split["action"].tolist() == ["acquit", "convict"]
    assert split[["chance", "P(guilty)"]].to_numpy() == pytest.approx(
        np.array([[0.4, 0], [0.6, 0.5]])
    )
    prices = best.shadow_prices().set_index("signal")
    assert prices.loc["convict", ["price", "slack", "rent"]].tolist() == pytest.approx([1, 0, 0])


def test_a_rent_is_the_gain_over_no_information(laptops):
    best = solve(laptops)
    paid = laptops.prior[:, None] * laptops.receiver_payoffs
    gains = (np.asarray(best.menu) * paid).sum(axis=(1, 2)) - paid.sum(axis=1).max(axis=1)
    rents = best.shadow_prices().groupby("type", sort=False)["rent"].first()
    assert rents.tolist() == pytest.approx(gains)


@pytest.mark.parametrize("name", ["laptops", "informed", "committee"])
def test_posteriors_average_to_the_prior_under_every_benchmark(name):
    game = load(name).game
    beliefs = np.vstack([np.broadcast_to(v.beliefs, v.payoffs.shape[:2]) for v in game.viewpoints])
    for solution in Benchmarks(game).values():
        split = solution.posteriors()
        means = split.filter(like="P(").mul(split["chance"], axis=0)
        assert means.groupby(split.index.names[:-1], sort=False).sum().to_numpy() == pytest.approx(
            beliefs
        )
        assert solution.to_frame().sum(axis=1).to_numpy() == pytest.approx(1)


def test_prices_are_refused_where_they_have_no_meaning(laptops):
    others = (
        solve(laptops, "no_reporting"),
        solve(laptops, margin=0.01),
        solve(load("committee").game),
    )
    for solution in others:
        with pytest.raises(InputError, match="needs an exact `menu`"):
            solution.shadow_prices()
    assert solve(laptops).shadow_prices(effort=0)["unique"].isna().any()
