"""The names by which a scenario file, or an `Arm`, calls the built-in agents."""

from typing import Any

from agents.bandit import Bandit
from agents.empirical import Empirical
from agents.fixed import Myopic, Optimal
from agents.no_regret import NoRegret
from agents.populations import Adversarial, Iid, Phases
from agents.receivers import Learning, Pessimistic, Quantal, Rational
from agents.regulars import Regulars
from agents.replay import Replay
from agents.strategic import Strategic
from mechanisms.model.results import regimes

SENDERS: dict[str, type] = {
    **dict.fromkeys(regimes.playable(), Optimal),
    "myopic": Myopic,
    "empirical": Empirical,
    "no_regret": NoRegret,
    "bandit": Bandit,
}
RECEIVERS: dict[str, type] = {
    "rational": Rational,
    "pessimistic": Pessimistic,
    "quantal": Quantal,
    "learning": Learning,
    "strategic": Strategic,
}
POPULATIONS: dict[str, type] = {
    "iid": Iid,
    "phases": Phases,
    "replay": Replay,
    "regulars": Regulars,
    "adversarial": Adversarial,
}


def agent_of(kind: str, cls: type, /, **arguments: Any) -> Any:
    """Build an agent of a kind. The kind of an `Optimal` is the benchmark that it plays."""
    return Optimal(kind, **arguments) if cls is Optimal else cls(**arguments)


def kind_of(agent: object) -> str | None:
    """Give the name of a built-in agent's kind. A subclass may do anything, and so has none."""
    if type(agent) is Optimal:
        return agent.benchmark
    kinds = SENDERS | RECEIVERS | POPULATIONS
    return next((name for name, cls in kinds.items() if type(agent) is cls), None)
