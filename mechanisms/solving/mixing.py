"""One strategy that earns, from every type, what a lottery over several does."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from mechanisms.basics.arrays import Ints, distinct_rows
from mechanisms.couplings.coupling import Coupling
from mechanisms.model.games.game_base import AnyMenu
from mechanisms.model.games.multi_game import AnyGame, MultiGame
from mechanisms.model.menus.joint_scheme import JointScheme, pattern_names
from mechanisms.model.menus.menu import Menu
from mechanisms.model.results.problem import Problem

Lottery: TypeAlias = Sequence[tuple[float, AnyMenu]]


def mixed(problem: Problem[AnyGame], lottery: Lottery) -> AnyMenu:
    """Advice is averaged. Signals stay apart, unless they lead all types to the same actions."""
    game, (_, first) = problem.game, lottery[0]
    if first.reporting:
        schemes = [
            np.sum([share * menu.marginals[receiver].schemes for share, menu in lottery], axis=0)
            for receiver in range(len(game.viewpoints))
        ]
        if isinstance(game, MultiGame):
            return game.coupled([scheme[..., 1] for scheme in schemes])
        return Menu(schemes[0])
    # [receiver][signal, type]: the signals of one strategy after another.
    plans = zip(*(problem.design.responses(game, menu) for _, menu in lottery), strict=True)
    actions = [np.hstack([plan.actions for plan in strategies]).T for strategies in plans]
    if isinstance(game, MultiGame) and isinstance(first, JointScheme):
        return _private(game, lottery, actions)
    signals = np.hstack([share * menu.marginals[0].schemes[0] for share, menu in lottery]).T
    kept, labels = distinct_rows(np.hstack(actions))
    merged = np.zeros((len(kept), signals.shape[1]))
    np.add.at(merged, labels, signals)
    return game.fit_menu(Menu(merged[merged.any(axis=1)].T))


def _private(game: MultiGame, lottery: Lottery, actions: list[Ints]) -> JointScheme:
    """If the schemes differ in who takes turns with whom, the turns are written out."""
    schemes = [menu for _, menu in lottery if isinstance(menu, JointScheme)]
    _, classes = schemes[0].parts
    alike = all(np.array_equal(scheme.parts[1], classes) for scheme in schemes)
    distinct = [distinct_rows(profiles) for profiles in actions]
    counts = np.array(
        [[marginal.schemes.shape[2] for marginal in menu.marginals] for menu in schemes]
    )
    offsets = counts.cumsum(axis=0) - counts  # [scheme, receiver]

    couplings = []
    for state in range(len(game.prior)):
        parts = [
            scheme.parts[0][state] if alike else scheme.coupling((), state) for scheme in schemes
        ]
        weights = [share * part.weights for (share, _), part in zip(lottery, parts, strict=True)]
        signals = np.vstack(
            [part.signals + more for part, more in zip(parts, offsets, strict=True)]
        )
        labelled = [labels[sent] for (_, labels), sent in zip(distinct, signals.T, strict=True)]
        couplings.append(Coupling(np.concatenate(weights), np.column_stack(labelled)))
    names = [
        pattern_names(profiles[kept] > 0, types, game.actions)
        for profiles, (kept, _), types in zip(actions, distinct, game.type_names, strict=True)
    ]
    return JointScheme(couplings, names, classes if alike else np.arange(len(classes)))
