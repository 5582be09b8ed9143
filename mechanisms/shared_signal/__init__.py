"""The best scheme whose signal all types see: `no_reporting` for one receiver, and `public`.

A signal x is `[state]` chances of being sent. It leads to an *action profile*, with an action for
each type. The signals that lead to one profile form a cone, where the types' `Regions` meet, and
on it the sender's gain is linear. So ties, margins and sets of priors all have the same solvers.
"""
