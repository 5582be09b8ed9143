"""Plays one arm of one replication on a SimPy clock. Begin with `protocol.py`.

| module | job |
| --- | --- |
| `protocol` | the loop: commit, report, signal, act |
| `stage` | the steps that the loop calls, and the function that pays both sides |
| `casting` | chooses among the stages below, which all give the same rounds |
| `seats` | the stage for any receiver |
| `panels`, `single_rounds` | quicker stages for the built-in ones; `kernels` is compiled |
| `visitors`, `situations` | stages for regulars, and for a situation that carries over |
| `playing` | the way in, with a shortcut for a fixed policy in such a game |
| `choices` | carries out strategies as arrays |
| `nature`, `streams` | types, states and dice, and the random streams that they come from |
| `clock`, `delay` | the SimPy processes beside the sender's: decisions, and late feedback |
| `block`, `watching` | what a run is given: the rounds, and what agents record |
| `rules`, `arms`, `limits` | what is settled and checked before anything is played |
| `contract`, `tie_check`, `own_code` | users' agents: `check_agent`, and their way to workers |

The engine hands `Block`s of rounds to its caller. What is measured on them is defined in
`sim/results/measures.py`.
"""
