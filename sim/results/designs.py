"""Whom the arms played against, whether they were designed for them, and what theory says then."""

from collections.abc import Mapping, Sequence
from inspect import signature

from agents import FOREVER, Adversarial, Fixed, Quantal, Receiver, Strategic
from agents.kinds import kind_of
from mechanisms import Benchmarks, Game, Menu, solve
from mechanisms.learning import fits_logit
from mechanisms.model.games.distributions import MOST_DISTRIBUTIONS
from mechanisms.model.games.multi_game import AnyGame
from mechanisms.model.receivers.profiles import equally_likely
from mechanisms.model.results import regimes
from sim.engine.arms import ReadyArm
from sim.results.comparisons import SIDES, compare
from sim.results.summary import ArmResult, Entry, OtherReceivers
from sim.results.sums import Sums
from sim.store.record import Record

_QUICK_LOGIT = 400
"""Types^2 x states x actions up to which a rationality's five benchmarks take a few seconds."""
_MOST_UNASKED = 3
"""Rationalities whose benchmarks are solved only to be shown. More would not fit in a plot."""
_QUICK_WORST_CASE = {"menu": 100_000, "no_reporting": 5_000}
"""Types^2 x states x actions, or profiles x receivers x states x 10, up to which a regime's value
for the worst population takes some seconds at most."""


def receiver_labels(receivers: Sequence[Receiver]) -> list[str]:
    """Give words for each, as "quantal (rationality 10)". Only equal receivers get the same."""
    labels, variants = [], dict[str, list[object]]()
    for receiver in receivers:
        kind = kind_of(receiver)
        if kind is not None:
            arguments = signature(type(receiver)).parameters
            settings = [f"{name} {_shown(getattr(receiver, name))}" for name in arguments]
            labels.append(f"{kind} ({', '.join(settings)})" if settings else kind)
            continue
        name, record = type(receiver).__name__, Record.of(receiver=receiver)
        content = record if record.surroundings else id(receiver)
        seen = variants.setdefault(name, [])
        if content not in seen:
            seen.append(content)
        labels.append(f"{name} #{seen.index(content) + 1}" if seen.index(content) else name)
    return labels


def _shown(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def rationality(arm: ReadyArm) -> float | None:
    return arm.receiver.rationality if type(arm.receiver) is Quantal else None


def is_designed(arm: ReadyArm) -> bool | None:
    """Say whether the arm's strategy was made for its receiver, if its regime has a choice."""
    if arm.planned is None or not regimes.regime(arm.planned.benchmark).has_choice:
        return None
    if arm.tuned or arm.margin:
        return arm.tuned
    if arm.planned.rationality is not None:
        return arm.planned.rationality == rationality(arm)
    return arm.receiver.as_solved or type(arm.receiver) is Strategic


def pretences(arm: ReadyArm, game: AnyGame) -> str | None:
    """Say what the arm's strategic receivers chose, if it has them."""
    if not isinstance(arm.receiver, Strategic):
        return None
    (names,), told = game.type_names, []
    for kind, (report, visits) in arm.receiver.pretences.items():
        usual = f"in its first {visits} visits"
        when = {1: "on its first visit", FOREVER: "on every visit"}.get(visits, usual)
        told.append(f"{names[kind]} reports {names[report]} {when}")
    return "; ".join(told) or "honesty"


def lies(arms: Sequence[ReadyArm], results: Mapping[str, ArmResult], sums: Sums) -> list[Entry]:
    """Compare each arm whose receivers chose to lie with its sender against honest ones."""
    found = []
    for arm in arms:
        if isinstance(arm.receiver, Strategic) and arm.receiver.pretences:
            sender = Record.of(sender=arm.sender)
            twins = [
                other.name
                for other in arms
                if other.receiver.as_solved and Record.of(sender=other.sender) == sender
            ]
            found += [
                {side: vars(compare(results, sums, arm.name, twin, side)) for side in SIDES}
                for twin in twins[:1]
            ]
    return found


def price(benchmarks: Benchmarks, arm: ReadyArm) -> float | None:
    """Find what a margin, or a guard against other priors, costs with rational receivers."""
    planned = arm.planned
    if planned is None:
        return None
    if planned.design.distributions is not None or not (arm.margin or planned.design.robust):
        return None
    if planned.design.offers != benchmarks.design.for_regime(planned.benchmark).offers:
        return None
    return benchmarks.against(None)[planned.benchmark].value - planned.value


def robust_entries(benchmarks: Benchmarks, arms: Sequence[ReadyArm]) -> dict[str, Entry]:
    """Give the solution of each arm that has a robust design, with words for it and its price."""
    return {
        arm.name: arm.planned.to_dict()
        | {"design": arm.planned.design.words, "price": price(benchmarks, arm)}
        for arm in arms
        if arm.planned and arm.planned.design.robust
    }


def other_offers(benchmarks: Benchmarks, arms: Sequence[ReadyArm]) -> dict[str, Entry]:
    """Find the arms whose options or prices are not those of the benchmarks, with any solution."""
    found: dict[str, Entry] = {}
    for arm in arms:
        menu = arm.sender.menu if type(arm.sender) is Fixed else None
        if arm.planned:
            offers = arm.planned.design.offers
            if offers != benchmarks.design.for_regime(arm.planned.benchmark).offers:
                found[arm.name] = arm.planned.to_dict() | {"offers": offers}
        elif isinstance(menu, Menu) and menu.prices is not None and not benchmarks.design.prices:
            found[arm.name] = {"offers": {"prices": True}}
    return found


def other_receivers(benchmarks: Benchmarks, arms: Sequence[ReadyArm]) -> list[OtherReceivers]:
    """Solve for the quantal receivers who play, where that is quick or a tuned arm has done it.

    Rational receivers come first, if the run's own benchmarks are not theirs: regret needs them.
    """
    game = benchmarks.game
    wanted: list[float | None] = [] if benchmarks.rationality is None else [None]
    if isinstance(game, Game) and fits_logit(game) and not benchmarks.design.prices:
        played = dict.fromkeys(map(rationality, arms))
        levels = [level for level in played if level not in (None, benchmarks.rationality)]
        small = len(game.types) * game.receiver_payoffs.size <= _QUICK_LOGIT
        quick = small and len(levels) <= _MOST_UNASKED
        tuned = {rationality(arm) for arm in arms if arm.tuned}
        wanted += [level for level in levels if quick or level in tuned]
    solved = [benchmarks.against(level) for level in wanted]
    return [OtherReceivers(b.rationality, b.to_dict(), b.worth.to_dict()) for b in solved]


def worst_cases(benchmarks: Benchmarks) -> dict[str, Entry]:
    """Solve each regime for the worst types that an adversary may send, where that is quick."""
    game, settings = benchmarks.game, benchmarks.settings
    profiles = Adversarial.options(game)
    if profiles is None or (game.many and len(profiles) > MOST_DISTRIBUTIONS):
        return {}
    size = len(profiles) * game.viewpoints[0].payoffs.size
    if game.many:
        size = 10 * profiles.size * len(game.prior)
        game = game.facing(equally_likely(profiles))
    return {
        regime: solve(game, regime, distributions="any", settings=settings).to_dict()
        for regime, most in _QUICK_WORST_CASE.items()
        if size <= most
    }
