"""A game in the fractions that its floats stand for."""

from itertools import product

import numpy as np

from mechanisms.couplings.valuation import all_subsets
from mechanisms.exact.games import ExactGame, ExactMultiGame, ExactReceiver
from mechanisms.exact.reading import Ratios, digits, distributions, fractions
from mechanisms.model.games.game import Game
from mechanisms.model.games.game_base import GameBase
from mechanisms.model.games.multi_game import MultiGame


def in_fractions(game: GameBase) -> ExactGame | ExactMultiGame:
    if isinstance(game, MultiGame):
        return _many(game)
    assert isinstance(game, Game)
    return one_in_fractions(game)


def one_in_fractions(game: Game) -> ExactGame:
    prior, shares = distributions(game.prior), distributions(game.type_probabilities)
    given = None
    if game.state_chances is not None:
        shares, given = _types_as_signals(game, prior, shares)
        prior = shares @ given
    payoffs = fractions(game.receiver_payoffs)
    return ExactGame(
        game.types,
        game.states,
        game.actions,
        prior,
        shares,
        given,
        None if game.beliefs is None else distributions(game.beliefs),
        np.broadcast_to(fractions(game.sender_payoff), payoffs.shape),
        payoffs,
    )


def _types_as_signals(game: Game, prior: Ratios, shares: Ratios) -> tuple[Ratios, Ratios]:
    """The types' chances, and the states' given each type.

    The user wrote either these, or the prior and the types' chances in each state. A game does not
    record which, so both are read, and the shorter is taken.
    """
    assert game.state_chances is not None
    given = distributions(game.state_chances)
    joint = game.type_probabilities * game.state_chances.T  # [state, type]
    possible = joint.any(axis=1)
    likelihoods = distributions(joint[possible] / joint[possible].sum(axis=1, keepdims=True))
    if (possible != (prior > 0)).any() or digits(shares, given) <= digits(prior, likelihoods):
        return shares, given
    exact_joint = given * 0
    exact_joint[:, possible] = likelihoods.T * prior[possible]
    shares = exact_joint.sum(axis=1)
    given[shares > 0] = exact_joint[shares > 0] / shares[shares > 0, None]
    return shares, given


def _receivers(game: MultiGame) -> tuple[ExactReceiver, ...]:
    prior = distributions(game.prior)
    return tuple(
        ExactReceiver(name, types, fractions(view.payoffs), np.tile(prior, (len(types), 1)))
        for name, types, view in zip(
            game.receiver_names, game.type_names, game.viewpoints, strict=True
        )
    )


def _many(game: MultiGame) -> ExactMultiGame:
    if game.profiles is not None:
        profiles, weights = game.profiles.types, distributions(game.profiles.weights)
    else:
        chances = distributions(game.type_chances)
        profiles = np.array(list(product(*map(np.flatnonzero, chances))))
        weights = chances[np.arange(len(chances)), profiles].prod(axis=1)
    prior, receivers = distributions(game.prior), _receivers(game)
    return ExactMultiGame(
        game.states, game.actions, prior, receivers, profiles, weights, _utility(game)
    )


def _utility(game: MultiGame) -> Ratios:
    """`[state, set]`. The weights of groups are read first, and then added."""
    utility, sets = game.sender_utility, all_subsets(len(game.viewpoints))
    groups = utility.grouping
    if groups is None:
        return fractions(np.array([utility.values(s, sets) for s in range(len(game.states))]))
    pays = np.array([groups.pays(sets[:, members].astype(float)) for members in groups.members])
    return np.asarray(fractions(groups.weights) @ pays.astype(int).astype(object))
