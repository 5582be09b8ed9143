"""The game of a `[game.tables]` section, from tidy CSV files."""

from collections.abc import Mapping

from mechanisms import Game, InputError
from mechanisms.basics import under
from mechanisms.inputs import Columns, CsvTable
from mechanisms.model.games.records import game_data
from scenarios import schema
from scenarios.games import CARRIED_OVER
from scenarios.sections import expect


def written_out(spec: schema.GameSection, files: Mapping[str, bytes]) -> schema.GameSection:
    """The section with its numbers in place of its files.

    The game is then built from this alone, so a run's `scenario.json` repeats it to the last bit.
    """
    if spec.tables is None:
        return spec
    with under("game."):
        _refuse_other_keys(spec)
        with under("tables."):
            tables = game_data(_game(spec.tables, files))
        carried_over = {key: getattr(spec, key) for key in CARRIED_OVER}
        return schema.GameSection.model_validate(tables | carried_over)


def _refuse_other_keys(spec: schema.GameSection) -> None:
    for key in spec.given:
        if key in ("receivers", "profiles", "sender_utility"):
            raise InputError(
                f"{key}: does not go with [game.tables], which gives a game with one receiver; "
                "write many receivers out as [[game.receivers]]"
            )
        if key in schema.Tables.model_fields:
            raise InputError(f"{key}: does not belong beside [game.tables]; move it in there")
    expect(spec.given, "a game with [game.tables]", ["tables"], CARRIED_OVER)


def _game(spec: schema.Tables, files: Mapping[str, bytes]) -> Game:
    columns = Columns.of(spec.columns)
    arguments = {key: value for key, value in spec.given.items() if key not in spec.reading}
    wanted = [*columns.keys, columns.value, columns.count or "count"]
    for key in ("receiver_payoffs", "sender_payoff", "log"):
        if key in arguments:
            name = arguments[key]
            reading = (
                spec.reading
                if key == "log"
                else {"encoding": spec.encoding, "decimal": spec.decimal}
            )
            arguments[key] = CsvTable(f"{key}: {name}", files[name], wanted, **reading)
    return Game.from_tables(**arguments)
