"""Senders, receivers, and the populations that types are drawn from.

Only the names exported here are public.
"""

from agents.bandit import Bandit
from agents.bayesian import best_report, best_response, posteriors
from agents.empirical import Empirical
from agents.fixed import Fixed, Myopic, Optimal
from agents.no_regret import NoRegret
from agents.populations import Adversarial, Iid, Phases
from agents.protocols import FOREVER, Experience, Feedback, Population, Receiver, Sender
from agents.receivers import Learning, Pessimistic, Quantal, Rational
from agents.regulars import Regulars
from agents.replay import Replay
from agents.strategic import Strategic
from mechanisms.model.play.response import Strategy

__all__ = [
    "FOREVER",
    "Adversarial",
    "Bandit",
    "Empirical",
    "Experience",
    "Feedback",
    "Fixed",
    "Iid",
    "Learning",
    "Myopic",
    "NoRegret",
    "Optimal",
    "Pessimistic",
    "Phases",
    "Population",
    "Quantal",
    "Rational",
    "Receiver",
    "Regulars",
    "Replay",
    "Sender",
    "Strategic",
    "Strategy",
    "best_report",
    "best_response",
    "posteriors",
]
