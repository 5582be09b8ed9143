"""The registries of the agents that a scenario file, or an `Arm`, can name.

An entry gives a kind's name, class and arguments. Its other fields are promises that let the
engine take a quicker path, or refuse an experiment before anything is solved. Each has a default
that is always safe, which is also how an agent with no entry is played.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto

from agents.bandit import Bandit
from agents.empirical import Empirical
from agents.fixed import Optimal
from agents.no_regret import NoRegret
from agents.populations import AIMS, Adversarial, Iid, Phases
from agents.receivers import Learning, Pessimistic, Quantal, Rational
from agents.replay import Replay
from mechanisms.basics import Argument, Form, Kind, OneOf, Registry, Rows
from mechanisms.planning import regimes


class Offers(Enum):
    """What a sender commits to, which sets the size of a receiver's table of random choices."""

    ANYTHING = auto()
    DIRECT_MENUS = auto()
    """A scheme for each type, with a signal for each action."""
    ONE_SCHEME = auto()
    """No reporting step, and few signals."""


class Tuning(Enum):
    """The strategies that a tuned arm tries against a receiver."""

    NONE = auto()
    """The benchmarks are designed for it already."""
    STRICT = auto()
    """Tiny changes, which break its ties."""
    LOGIT = auto()
    """The design for its `rationality`."""
    PILOTS = auto()
    """A range of margins and rationalities."""


@dataclass(frozen=True, kw_only=True)
class SenderKind(Kind):
    offers: Offers = Offers.ANYTHING
    has_limits: bool = False
    """Its `start` refuses some games, so it is started before the senders that solve programs."""


@dataclass(frozen=True, kw_only=True)
class ReceiverKind(Kind):
    memoryless: bool = False
    """Its strategy follows from its view and the menu alone. All receivers are then played at
    once, and a fixed menu's expected utility is worked out beforehand."""
    randomizes: bool = False
    """Both parts of its `Strategy` are chances. If it is `memoryless`, they are else indices."""
    as_solved: bool = False
    """It answers as the solvers assume, so their values and their compiled answers apply."""
    tuning: Tuning = Tuning.PILOTS


@dataclass(frozen=True, kw_only=True)
class PopulationKind(Kind):
    draws_ahead: bool = False
    """It ignores the menu, and gives the same types however its rounds are split into draws."""
    always_valid: bool = False
    """It suits any game, and draws valid `[round, receiver]` types, so neither is checked."""
    started_on_load: bool = False
    """A scenario starts it once, which checks its arguments against the game. What `start` leaves
    in it is part of its fingerprint, so a change here keeps saved runs from resuming."""


def _optimal(benchmark: str) -> SenderKind:
    """The sender who commits to a benchmark. One with a choice of strategies can be adapted."""
    regime = regimes.regime(benchmark)
    arguments = (
        Argument("margin", Form.NUMBER),
        Argument("tuned", Form.FLAG),
        Argument("priors", Form.NUMBERS),
        Argument("prior_radius", Form.NUMBER),
        Argument("distributions", Form.DISTRIBUTIONS),
    )
    return SenderKind(
        benchmark,
        Optimal,
        arguments if regime.has_choice else (),
        (("benchmark", benchmark),),
        offers=Offers.DIRECT_MENUS if regime.reports else Offers.ONE_SCHEME,
    )


SENDERS = Registry(
    *map(_optimal, regimes.playable()),
    SenderKind(
        "empirical",
        Empirical,
        (
            Argument("every", Form.SCHEDULE),
            Argument("sample", Form.SAMPLE),
            Argument("learn_prior", Form.FLAG),
        ),
        offers=Offers.DIRECT_MENUS,
    ),
    SenderKind(
        "no_regret",
        NoRegret,
        (Argument("every", Form.WHOLE), Argument("reporting", Form.FLAG)),
        offers=Offers.DIRECT_MENUS,
    ),
    SenderKind(
        "bandit",
        Bandit,
        (Argument("exploration", Form.NUMBER),),
        offers=Offers.ONE_SCHEME,
        has_limits=True,
    ),
)


def sender_kind(sender: object, *, subclasses: bool = False) -> SenderKind | None:
    """Its entry, with the promises that hold for the arguments that it was given."""
    kind = SENDERS.of(sender, subclasses=subclasses)
    if kind is not None and isinstance(sender, NoRegret) and not sender.reporting:
        return replace(kind, offers=Offers.ONE_SCHEME, has_limits=True)
    return kind


RECEIVERS = Registry(
    ReceiverKind("rational", Rational, memoryless=True, as_solved=True, tuning=Tuning.NONE),
    ReceiverKind("pessimistic", Pessimistic, memoryless=True, tuning=Tuning.STRICT),
    ReceiverKind(
        "quantal",
        Quantal,
        (Argument("rationality", Form.NUMBER, required=True),),
        memoryless=True,
        randomizes=True,
        tuning=Tuning.LOGIT,
    ),
    ReceiverKind("learning", Learning, (Argument("rate", Form.NUMBER),), randomizes=True),
)

_PHASES = Rows(
    (
        Argument("rounds", Form.WHOLE, required=True),
        Argument("probabilities", Form.NUMBERS, required=True),
    )
)

POPULATIONS = Registry(
    PopulationKind("iid", Iid, (Argument("probabilities", Form.TYPE_CHANCES),), draws_ahead=True),
    PopulationKind(
        "phases",
        Phases,
        (Argument("phases", _PHASES, required=True),),
        draws_ahead=True,
        started_on_load=True,
    ),
    PopulationKind(
        "replay",
        Replay,
        (
            Argument("types", Form.REPLAY),
            Argument("states", Form.REPLAY),
            Argument("repeat", Form.FLAG),
        ),
        draws_ahead=True,
    ),
    PopulationKind("adversarial", Adversarial, (Argument("aim", OneOf(AIMS)),), always_valid=True),
)
