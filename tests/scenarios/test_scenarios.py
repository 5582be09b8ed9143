"""Scenario files and CSV files, good and bad."""

import codecs
import json
import tomllib

import pytest

from mechanisms import InputError
from mechanisms.inputs import CsvTable, Names
from scenarios import load, reading
from scenarios.catalogue import built_in

LAPTOPS = built_in()["laptops"].read_text()
TYPES = ["gamer", "café", "student"]
CLEAN = "id,type\n1,gamer\n2,café\n3,student\n"


def read_types(data, names, column="type", encoding=None):
    table = CsvTable("file", data, [column], encoding)
    return [names[index] for index in table.indices(column, Names("type", names))]


def refusal(tmp_path, name, old, new):
    text = built_in()[name].read_text()
    assert old in text
    (path := tmp_path / "mine.toml").write_text(text.replace(old, new, 1))
    with pytest.raises(InputError) as error:
        load(path)
    assert str(error.value).startswith(f"{path}: ")
    return str(error.value)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (
            "laptops",
            "prior =",
            "priors =",
            "game.priors: is not a known key; did you mean 'prior'?",
        ),
        ("laptops", "[0.4, 0.25,", "[0.5, 0.25,", "game.prior: the probabilities sum to 1.1"),
        ("laptops", "[0.4, 0.25,", "[0.9, -0.25,", "game.prior[1]: is -0.25"),
        ("laptops", "[0.4, 0.25,", "[nan, 0.25,", "game.prior[0]: is nan; give a finite number"),
        ("laptops", "[0.4, 0.25,", '["0,4", 0.25,', "decimal point"),
        ("laptops", "[0.4, 0.25,", '["1/0", 0.25,', "game.prior[0]"),
        ("laptops", "[0.4, 0.25,", "[true, 0.25,", "game.prior[0]"),
        ("laptops", "[0.4, 0.25,", "[0.65,", "game.prior: has shape 3; give 4 states"),
        (
            "laptops",
            "[0, 0.5, 1], ",
            "",
            "game.types[0].payoff: has shape 3 x 3; give 4 states x 3 actions",
        ),
        (
            "laptops",
            "[0, 0.5, 1]",
            "[0, 0.5]",
            "game.types[0].payoff: must be numbers in rows of equal",
        ),
        ("laptops", '"student"', '"gamer"', "game.types: the name 'gamer' is a duplicate"),
        ("laptops", '"rent"', '"buy"', "game.actions: the name 'buy' is a duplicate"),
        ("laptops", "probability = 0.35", "", "game.types[1].probability: is missing"),
        ("laptops", "probability = 0.35", "probability = -1", "game.types[1].probability: is -1"),
        (
            "laptops",
            "probability = 0.35",
            "probability = 0.3",
            "probability: the probabilities sum to 0.95",
        ),
        ("laptops", "format = 1", "format = 2", "upgrade menusim"),
        ("laptops", "rounds = 10000", "rounds = 0", "simulation.rounds: is 0"),
        ("laptops", "rounds = 10000", "rounds = 1e15", "over the limit"),
        ("laptops", "[game]", "[game", "line 4"),
        ("laptops", "[simulation]", '[solver]\nmethod = "fast"\n[simulation]', "solver.method"),
        (
            "families",
            "types = 3",
            "types = 1000000000",
            "game.random.types: is 1,000,000,000, over the limit",
        ),
        ("committee", "count = 3", "count = 1000000000", "game.receivers[0].count"),
        (
            "committee",
            "[0, 0, 1, 1]",
            "[0, 1, 0, 1]",
            "f({member 1}) = 1 but f({member 1, member 2}) = 0",
        ),
        ("committee", '"anonymous"', '"majority"', "game.sender_utility.kind"),
        ("committee", '"anonymous"', '"all_of"', "game.sender_utility.by_count: does not belong"),
        (
            "reach",
            '"trendy", "keen"]',
            '"trendy", "keem"]',
            "game.profiles[1]: there is no 'east' type 'keem'",
        ),
        (
            "reach",
            '["north", "south"]',
            '["north", "west"]',
            "game.sender_utility.groups[0].members",
        ),
        (
            "reach",
            "[0.3, 0.2, 0.4]",
            "[0.3, 0.2]",
            "game.sender_utility.groups[1].weight: has shape 2",
        ),
        (
            "shifting",
            "[0.9, 0.05, 0.05]",
            "[0.9, 0.1]",
            "simulation.population.phases[0].probabilities",
        ),
        (
            "shifting",
            '"no_regret" }',
            '"no_regret", margin = 1 }',
            "simulation.arms[1].sender.margin",
        ),
        (
            "shifting",
            'name = "bandit"',
            'name = "menu"',
            "simulation.arms: the name 'menu' is a duplicate",
        ),
        ("robust", ", rationality = 20", "", "simulation.arms[2].receiver.rationality: is missing"),
        ("robust", "margin = 0.01", "margin = -1", "simulation.arms[1].sender.margin: is -1"),
    ],
)
def test_faults_are_named_by_key(tmp_path, name, old, new, message):
    assert message in refusal(tmp_path, name, old, new)


@pytest.mark.parametrize(
    ("changes", "value"),
    [
        ({"prior": ["70%", " 3/10 "]}, 0.6),
        ({"prior": [1, 0]}, 0),
        ({"actions": ["wait"], "sender_payoff": [[1], [2]], "types.judge.payoff": [[0], [0]]}, 1.3),
        (
            {
                "states": ["one"],
                "prior": [1],
                "sender_payoff": [[0, 1]],
                "types.0.payoff": [[0, 0]],
            },
            1,
        ),
        (
            {
                "types": [
                    {"name": n, "probability": p, "payoff": [[1, 0], [0, 1]]}
                    for n, p in zip("abc", (0.5, 0.5, 0), strict=True)
                ]
            },
            0.6,
        ),
    ],
)
def test_edge_games_solve_run_and_plot(tmp_path, changes, value):
    scenario = load("prosecutor").changed({f"game.{path}": new for path, new in changes.items()})
    scenario = scenario.changed(
        {
            "simulation.arms": [
                {"sender": kind} for kind in ("menu", "no_regret", "empirical", "bandit")
            ]
        }
    )
    run = scenario.run(tmp_path, rounds=3, replications=1, log_axes=True)
    assert run.benchmarks.loc["menu", "value"] == pytest.approx(value)


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("bom.toml", LAPTOPS.encode("utf-8-sig")),
        ("wide.toml", LAPTOPS.replace("\n", "\r\n").encode("utf-16")),
        ("pasted.toml", LAPTOPS.replace(" = ", "\u00a0= ").encode()),
        ("unmarked.toml", LAPTOPS.encode("utf-16-be")),
        ("comment.toml", ("# Привет\n" + LAPTOPS).encode("cp1251")),
        ("same.json", json.dumps(tomllib.loads(LAPTOPS)).encode("utf-8-sig")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_scenario_reads_the_same_however_it_is_saved(tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    assert load(tmp_path / name).document == tomllib.loads(LAPTOPS)


def test_a_scenarios_code_page_is_never_guessed(tmp_path):
    path = tmp_path / "old.toml"
    path.write_bytes(LAPTOPS.replace("gamer", "sędzia").encode("cp1250"))
    with pytest.raises(InputError, match="encoding"):
        load(path)
    path.write_bytes(LAPTOPS.replace("gamer", "игрок").encode("cp1251"))
    with pytest.raises(InputError, match=r"line \d+: is not UTF-8"):
        load(path)


def test_json_with_a_repeated_key_and_huge_files_are_refused(tmp_path):
    (path := tmp_path / "twice.json").write_text('{"game": {}, "game": {}}')
    with pytest.raises(InputError, match="game: is given twice"):
        load(path)
    with path.open("wb") as file:
        file.truncate(reading.MAX_SCENARIO_BYTES + 1)
    with pytest.raises(InputError, match="over the limit"):
        load(path)


@pytest.mark.parametrize(
    "data",
    [
        *(
            CLEAN.encode(name)
            for name in (
                "utf-8",
                "utf-8-sig",
                "utf-16",
                "utf-16-le",
                "utf-32",
            )
        ),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        *(CLEAN.replace(",", mark).encode() for mark in (";", "\t", " , ", "|")),
        *(CLEAN.replace("\n", end).encode() for end in ("\r\n", "\r", "\n\n", ",,\n,,\n")),
        f'Visitors, "spring\n\n{CLEAN}'.encode(),
        f"sep=;\n{CLEAN.replace(',', ';')}".encode(),
        CLEAN.upper().encode(),
        pytest.param(CLEAN.replace("1", f'"{"x," * 70_000}"').encode(), id="a long cell"),
        CLEAN.replace("é", "e\u0301").encode(),
        'Type\n gamer\u00a0\n"café" \nstudent'.encode(),
        'note,type\n"two\nlines, too",gamer\n,café\n"",student\n'.encode(),
    ],
)
def test_a_table_reads_the_same_however_it_is_saved(data):
    assert read_types(data, TYPES) == TYPES


def test_a_table_in_a_code_page_needs_its_encoding():
    russian = "\n".join(["тип", "Игрок"]).encode("cp1251")
    assert read_types(russian, ["игрок"], "тип", "cp1251") == ["игрок"]
    assert read_types(b"type\n\xe8\n", ["è", "č"], encoding="cp1250") == ["č"]
    for data, column in ((russian, "тип"), (b"type\n\xe8\n", "type")):
        with pytest.raises(InputError, match="set `encoding`"):
            read_types(data, ["è", "игрок"], column)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,type\n1,gamer\n\n2,gamr\n", "line 4: there is no type 'gamr'; did you mean 'gamer'"),
        ("id,type\n1,gamer\n2,\n", "line 3: has nothing in column 'type'"),
        ("id,type\n1,gamer\n2\n", "line 3: has nothing in column 'type'"),
        ("id,type\n1,gamer,student\n", "line 2: has 3 cells"),
        ('type,note\ngamer,"open\nstudent,x\n', "line 2: is not valid CSV"),
        ('type,note\ngamer,"open\nstudent,"x"\n', "line 2: is not valid CSV"),
        ('note,type\n"a\nb",gamer\n,gamr\n', "line 4: there is no type"),
        ("gamer\ntype\nstudent\n", "line 1: is above the header"),
        ("type,type\ngamer,student\n", "2 columns named 'type'"),
        ("id,kind\n1,gamer\n", r"line 1: has no column 'type', only \['id', 'kind'\]"),
        ("type\n", "no rows"),
        ("", "no column"),
        ("type\nSTUDENT\n", "line 2: 'STUDENT' could be any of"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_no_row_is_dropped_or_guessed(text, message):
    with pytest.raises(InputError, match=message):
        read_types(text.encode(), ["gamer", "student", "Student"])


@pytest.mark.usefixtures("no_reports")
def test_a_run_folder_repeats_its_run_without_the_users_files(tmp_path):
    (tmp_path / "data").mkdir()
    (table := tmp_path / "data" / "shops.csv").write_text(
        "east;North;south\nkeen;Trendy;practical\nwary;trendy;trendy\n"
    )
    (tmp_path / "mine.toml").write_text(
        built_in()["reach"].read_text().replace("rounds = 10000", "")
        + '[simulation.population]\nkind = "replay"\nfile = "data/shops.csv"\n'
        + "[[simulation.arms]]\n"
        + 'sender = { kind = "empirical", sample = { file = "data/shops.csv" } }'
    )
    first = load(tmp_path / "mine.toml").run(tmp_path / "first", seed=5)
    assert first.log(receivers=True)["type"][:3].tolist() == ["trendy", "practical", "keen"]
    table.unlink()
    again = load(tmp_path / "first" / "scenario.json").run(log=True)
    assert again.log(receivers=True).equals(first.log(receivers=True))
    assert again.summary["arms"] == first.summary["arms"]


def test_a_stray_byte_in_utf8_garbles_nothing(tmp_path):
    text = json.dumps(
        load("prosecutor").document | {"name": "Müller", "description": "caf#"}, ensure_ascii=False
    )
    (tmp_path / "a.json").write_bytes(text.encode().replace(b"#", b"\xe9"))
    with pytest.raises(InputError, match="is not UTF-8"):
        load(tmp_path / "a.json")
    (tmp_path / "a.toml").write_bytes(
        b"# caf\xe9\n" + built_in()["prosecutor"].read_text().replace("judge", "juge é").encode()
    )
    assert load(tmp_path / "a.toml").game.types == ("juge é",)


def test_limits_are_named_plainly(tmp_path):
    (tmp_path / "big").write_bytes(bytes(2**20 + 1))
    with pytest.raises(InputError, match="is 1,048,577 bytes, over the limit of 1,048,576"):
        reading.read_bytes(tmp_path / "big", 2**20)
    with pytest.raises(InputError, match=r"simulation\.arms: has 101 arms"):
        load("laptops").changed({"simulation.arms": [{"name": str(i)} for i in range(101)]})
