"""A scheme with a margin or for several priors, by local search from a relaxation's scheme.

It solves the program of `profile_lp.py` over the profiles of that scheme's signals, and adds
profiles near those in use. No bound rests on the search.
"""

from contextlib import suppress

import numpy as np

from mechanisms.basics.arrays import Floats, Ints, distinct_rows
from mechanisms.basics.clock import OutOfTimeError
from mechanisms.basics.errors import SolverError
from mechanisms.basics.progress import announce
from mechanisms.basics.settings import Settings
from mechanisms.shared_signal.audience import Audience
from mechanisms.shared_signal.listings import Listing
from mechanisms.shared_signal.mixture import PROFIT, UNCOVERED
from mechanisms.shared_signal.profile_lp import ROWS_PER_PASS, ProfileProgram

_NONE_FOUND = (
    "no scheme with this margin was found, and there may be none; lower the margin, or raise "
    "solver.nodes, solver.searches or solver.candidates"
)

_PENALTY = 1e3
"""In gains, for a state without a signal. It keeps the program feasible while a margin is not."""
_DRAW_WORK, _MOST_DRAWS = 2_000_000, 4_000
"""Signals x types x states x actions that one round of the search tries: about a tenth of a
second."""
_NEW_PROFILES = 20
"""From one round's draws. The prices then move, and few of the others stay profitable."""
_PATIENCE = 5
"""Rounds without a gain, after which the search ends."""


def best_nearby(audience: Audience, starts: Floats, settings: Settings) -> Floats:
    """Improve on `[signal, state]` starts for `settings.searches` rounds, and give the scheme."""
    program = ProfileProgram(audience, presolve="off")
    states, rng = program.states, np.random.default_rng(settings.seed)
    entries = program.convexity[:, None], 1.0
    program.lp.add_columns(states, cost=-_PENALTY * states, entries=entries)
    starts = np.vstack([starts[starts.any(axis=1)], np.ones(states)])
    gains = [_solve_with(program, program.regions.profiles(np.vstack([np.eye(states), starts])))]
    with suppress(OutOfTimeError):
        for done in range(settings.searches):
            announce("no_reporting", done, settings.searches)
            used = program.signals[program.signals.any(axis=1)]
            drawn = _profitable(program, _near(program, np.vstack([used, starts]), rng))
            gains.append(_solve_with(program, np.vstack([_neighbours(program), drawn])))
            if len(gains) > _PATIENCE and gains[-1] <= gains[-1 - _PATIENCE] + PROFIT:
                break
    if program.signals.sum(axis=0).min() < 1 - UNCOVERED:
        raise SolverError(_NONE_FOUND)
    return program.scheme


def _solve_with(program: ProfileProgram, profiles: Ints) -> float:
    """Add those of the profiles that are new, and return the objective."""
    known = len(program.profiles)
    first, _ = distinct_rows(np.vstack([program.profiles, profiles]))
    new = profiles[np.sort(first[first >= known]) - known]
    if len(new):
        program.add(Listing(new, np.ones(new.shape, bool)), with_rows=False)
        program.solve(lazily=True)
    return program.lp.objective


def _neighbours(program: ProfileProgram) -> Ints:
    """Take the profiles in use, and change one type's action to a rival that all but ties."""
    found, rivals = [], program.regions.view.losses.shape[2] - 1
    for index in np.flatnonzero(program.signals.any(axis=1)).tolist():
        profile, signal = program.profiles[index], program.signals[index]
        rows = program.worst_rows(index, signal)
        slacks = np.where(rows.min(axis=1) < 0, rows @ signal, np.inf)
        for row in slacks.argsort()[:ROWS_PER_PASS]:
            kind, rival = divmod(int(row), rivals)
            found.append(profile.copy())
            found[-1][kind] = rival + (rival >= profile[kind])
    return np.array(found, np.intp).reshape(-1, program.profiles.shape[1])


def _near(program: ProfileProgram, signals: Floats, rng: np.random.Generator) -> Floats:
    """`[draw, state]`: the signals, moved ever farther towards random ones of few states."""
    count = int(np.clip(_DRAW_WORK // program.regions.view.losses.size, 1, _MOST_DRAWS))
    starts = rng.choice(signals / signals.sum(axis=1, keepdims=True), count)
    targets = rng.dirichlet(np.ones(starts.shape[1]), count) * (rng.random(starts.shape) < 0.5)
    shares = np.linspace(0, 1, count, endpoint=False)[:, None] ** 2
    # A signal stays obeyed more easily if it is sent in fewer states.
    kept = rng.random(starts.shape) > shares / 2
    drawn = np.asarray((starts + shares * (targets - starts)) * kept)
    return np.asarray(drawn[drawn.any(axis=1)])


def _profitable(program: ProfileProgram, signals: Floats) -> Ints:
    """Find the profiles of those that are obeyed, and earn most net of their states' prices."""
    signals = signals[program.regions.are_clear(signals)]
    prices = program.lp.duals[program.convexity] / program.states
    profits = (program.audience.signal_gains(signals) - signals @ prices) / signals.sum(axis=1)
    best_first = program.regions.profiles(signals[np.argsort(-profits, kind="stable")])
    return (
        best_first[np.sort(distinct_rows(best_first)[0])[:_NEW_PROFILES]]
        if len(signals)
        else best_first
    )
