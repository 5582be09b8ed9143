"""Make an LP's signals obeyed. It meets rows only to a tolerance, and overlooks rare states."""

import numpy as np

from mechanisms.basics.arrays import Floats, Ints, distinct_rows
from mechanisms.model.receivers.regions import Regions


def repaired_scheme(regions: Regions, profiles: Ints, signals: Floats) -> Floats:
    """Give `mended` signals as a `[state, signal]` scheme."""
    sent = mended(regions, profiles, signals / signals.sum(axis=0))
    return np.asarray(sent[sent.any(axis=1)].T)


def mended(regions: Regions, profiles: Ints, signals: Floats) -> Floats:
    """Send each of `[signal, state]` less often in the states that spoil its action profile.

    What is left of a state joins the signal of the revealed state's profile, which is appended if
    it is new. Where the revealed state lacks the margin, it joins any signal that bears it, and
    stays where it was if there is none.
    """
    spoilt = ~regions.holds(signals, profiles)
    if not spoilt.any():
        return signals
    everyone = np.indices(profiles[spoilt].shape)[1]
    shaved = regions.shaved(signals[spoilt], everyone, profiles[spoilt])
    kept = signals.copy()
    # Where a tie is enough, a signal that is still spoilt leads to other actions, and may stay.
    kept[spoilt] = (
        shaved * (regions.holds(shaved, profiles[spoilt]) | (not regions.strict))[:, None]
    )
    rests = signals - kept

    (states,) = np.nonzero(rests.any(axis=0))
    revealing = (states[:, None] == np.arange(signals.shape[1])).astype(float)
    is_clear = regions.are_clear(revealing)
    for state in states[~is_clear]:
        joined = kept.copy()
        joined[:, state] += rests[:, state].sum()
        bears = regions.holds(joined, profiles)
        if bears.any():
            kept[bears.argmax()] = joined[bears.argmax()]
        else:
            kept[:, state] += rests[:, state]

    revealed = revealing[is_clear] * rests.sum(axis=0)
    first, inverse = distinct_rows(np.vstack([profiles, regions.profiles(revealing[is_clear])]))
    merged = np.vstack([kept, np.zeros(revealed.shape)])
    np.add.at(merged, first[inverse[len(kept) :]], revealed)
    return merged
