"""Quorums: how many votes carry a decision."""

import math

from mechanisms.basics import checks
from mechanisms.basics.errors import InputError

MAJORITY = "majority"


def votes_needed(key: str, quorum: object, voters: int) -> int:
    """A quorum as a number of votes.

    A majority is more than half. A share is the least number that reaches it, in exact
    arithmetic: 7% of 100 is 7, though `0.07 * 100` is above 7 in floating point.
    """
    if isinstance(quorum, str):
        if quorum.strip().lower() == MAJORITY:
            return voters // 2 + 1
        if not quorum.strip().endswith("%") and "/" not in quorum:
            raise InputError(
                f'{key}: is {quorum[:60]!r}; give a whole number, "{MAJORITY}", or a share such '
                'as "60%" or "2/3"'
            )
        return math.ceil(checks.share(key, quorum) * voters)
    if isinstance(quorum, float) and 0 < quorum <= 1:
        raise InputError(f'{key}: is {quorum}; give a whole number, or a share as text, like "60%"')
    votes = checks.whole(key, quorum)
    if votes > voters:
        raise InputError(
            f"{key}: is {votes:,}, over the limit of {voters:,}, the number who vote; give a "
            "smaller one, or a share"
        )
    return votes
