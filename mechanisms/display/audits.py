"""An audit as tables."""

from itertools import islice

from mechanisms.basics.tables import MAX_COLUMNS, MAX_ROWS, Table, tables_of
from mechanisms.basics.text import interval, number
from mechanisms.model.menus.menu import WALK_AWAY
from mechanisms.model.results.auditing import Audit, Deviation, TypeOutcome
from mechanisms.model.results.fragility import Fragility

_QUICK_FRAGILITY, _FEW_RECEIVERS = 5_000, 30
"""Types^2 x states x actions, and receivers, up to which the fragility takes about a second at
most. A larger game's is shown once it has been asked for."""


@tables_of.register
def audit_tables(audit: Audit) -> list[Table]:
    """The verdict, what each type does, the most tempting deviations, and the fragility."""
    # With one receiver, the column that names it is left out.
    first = 0 if audit._game.many else 1
    header = [
        "receiver",
        "type",
        "report",
        "signal → action",
        "probability",
        "pays",
        "earns",
        "sender earns",
    ]
    rows = [_type_row(outcome)[first:] for outcome in audit.types[:MAX_ROWS]]
    types = Table("What each type does", header[first:], rows, 4 - first)
    tables = [_verdict(audit), types.trimmed(total=len(audit.types))]
    deviations = filter(None, (audit.best_lie, audit.best_disobedience))
    rows = [_deviation_row(deviation)[first:] for deviation in deviations]
    if rows:
        header = ["receiver", "type", "deviation", "gain"]
        tables.append(Table("The most tempting deviations", header[first:], rows, 3 - first))
    views = set(audit._game.viewpoints)
    quick = sum(len(view.payoffs) * view.payoffs.size for view in views) <= _QUICK_FRAGILITY
    quick &= len(audit._game.viewpoints) <= _FEW_RECEIVERS
    if audit.passed and (quick or "fragility" in vars(audit)) and audit.fragility:
        tables.append(_fragility(audit.fragility, many=audit._game.many))
    return tables


def _fragility(found: Fragility, *, many: bool) -> Table:
    title = "How far the receivers' prior can move, in l1 distance"
    if found.prior is None:
        return Table(title, ["radius"], [["any: no prior changes what a type does"]])
    who = f"{found.type} of {found.receiver}" if many else found.type
    row = [f"{who} {found.change}", number(found.radius, 4), number(found.sender_utility)]
    note = "It is on a knife edge. If the prior is an estimate, solve with a prior_radius."
    header = ["just beyond it", "radius", "the sender then earns"]
    return Table(title, header, [row], note=note * (found.radius == 0))


def _verdict(audit: Audit) -> Table:
    verdict = "passed: no type gains" if audit.passed else "failed: a type gains"
    header = ["verdict", "sender's utility", "95% interval", "receiver's utility"]
    numbers = number(audit.sender_utility), interval(audit.ci95), number(audit.receiver_utility)
    return Table("Audit", header, [[f"{verdict} by deviating", *numbers]]).trimmed()


def _type_row(outcome: TypeOutcome) -> list[str]:
    plan = [
        f"{signal} → {action}" for signal, action in islice(outcome.actions.items(), MAX_COLUMNS)
    ]
    if len(outcome.actions) > MAX_COLUMNS:
        plan.append("...")
    values = (
        outcome.probability,
        outcome.payment or None,
        outcome.receiver_utility,
        outcome.sender_utility,
    )
    numbers = [number(value, 4) for value in values]
    return [outcome.receiver, outcome.type, outcome.report or "-", ", ".join(plan), *numbers]


def _deviation_row(deviation: Deviation) -> list[str]:
    what = (
        f"report {deviation.report}"
        if deviation.report
        else f"{deviation.action} when told {deviation.signal}"
    )
    what = WALK_AWAY if deviation.report == WALK_AWAY else what
    return [deviation.receiver, deviation.type, what, number(deviation.gain, 4)]
