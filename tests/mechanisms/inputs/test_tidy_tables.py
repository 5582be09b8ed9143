"""Games from tidy tables, against the arrays that the tables were made from."""

from itertools import product

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import reference
import scipy.stats

from mechanisms import Game, InputError, solve
from mechanisms.inputs import largest_excess

pytestmark = pytest.mark.filterwarnings("error")

TYPES, STATES, ACTIONS = ["easy", "hard"], ["bad", "fair", "good"], ["pass", "buy"]
PAYOFFS = np.array([[[0, -1], [0, 0.5], [0, 2]], [[0, -3], [0, -1], [0, 1.25]]])
SALES = np.array([[0, 1], [0, 2], [0, 4]])
COUNTS = np.array([[30, 18, 12], [20, 12, 8]])


def long(array, value="value", **axes):
    return pd.DataFrame(product(*axes.values()), columns=list(axes)).assign(
        **{value: np.ravel(array)}
    )


RECEIVER = long(PAYOFFS, type=TYPES, state=STATES, action=ACTIONS)
SENDER = long(SALES, state=STATES, action=ACTIONS)
COUNTED = long(COUNTS, "count", type=TYPES, state=STATES)
LOG = COUNTED.loc[COUNTED.index.repeat(COUNTED["count"]), ["type", "state"]].reset_index(drop=True)


def assert_is_the_game(game):
    assert (game.types, game.states, game.actions) == tuple(map(tuple, (TYPES, STATES, ACTIONS)))
    assert game.receiver_payoffs.tolist() == PAYOFFS.tolist()
    assert game.sender_payoff.tolist() == SALES.tolist()
    assert game.prior == pytest.approx([0.5, 0.3, 0.2])
    assert game.type_probabilities == pytest.approx([0.6, 0.4])
    assert game.state_chances is None


@pytest.mark.parametrize(
    "form",
    [
        lambda table: table,
        lambda table: table[table.columns[::-1]].assign(note="x"),
        lambda table: table.rename(columns=lambda name: f" {name.title()}"),
        lambda table: table.astype({"state": "category"}),
        lambda table: table.convert_dtypes(),
        lambda table: table.set_index("state"),
        lambda table: table.to_dict("list"),
        lambda table: table.to_dict("records"),
        pa.Table.from_pandas,
    ],
)
def test_every_form_of_table_gives_the_game(form):
    assert_is_the_game(Game.from_tables(form(SENDER), form(RECEIVER), form(LOG)))


def test_rows_may_come_in_any_order():
    tables = [own.sample(frac=1, random_state=3) for own in (SENDER, RECEIVER, LOG)]
    assert_is_the_game(Game.from_tables(*tables, types=TYPES, states=STATES, actions=ACTIONS))
    by_arrays = Game([0.5, 0.3, 0.2], SALES, PAYOFFS, [0.6, 0.4])
    assert solve(Game.from_tables(*tables)).value == pytest.approx(reference.menu(by_arrays))


@pytest.mark.parametrize(
    ("log", "columns"),
    [
        (COUNTED, None),
        (LOG.value_counts(), None),
        (LOG.groupby(["type", "state"]).size(), None),
        (LOG.groupby(["type", "state"], as_index=False).size(), None),
        (LOG.groupby(["type", "state"]).size().reset_index(), None),
        (LOG.value_counts(normalize=True), None),
        (LOG.assign(day=range(100), size="small"), None),
        (COUNTED.rename(columns={"count": "n"}), {"count": "n"}),
        (LOG.value_counts(normalize=True), {"weight": "proportion"}),
        (LOG.assign(count=range(100)), {"count": ""}),
    ],
)
def test_a_log_may_be_counted_already(log, columns):
    assert_is_the_game(Game.from_tables(SENDER, RECEIVER, log, columns=columns))


@pytest.mark.parametrize(
    "log",
    [
        *(COUNTED.rename(columns={"count": name}) for name in ("visits", "n", "Freq", "weight")),
        pd.concat([COUNTED] * 2).rename(columns={"count": "cases"}),
        LOG.assign(sold=1).groupby(["type", "state"])["sold"].sum(),
    ],
)
def test_another_column_that_may_hold_counts_is_refused_until_it_is_named(log):
    with pytest.raises(InputError, match=r"may say how often each row came.*`count`"):
        Game.from_tables(SENDER, RECEIVER, log)


def test_one_table_may_hold_both_payoffs_under_its_own_names():
    both = RECEIVER.rename(columns={"type": "segment", "value": "utility"})
    columns = {"type": "segment", "value": "utility", "sender_value": "profit"}
    log = LOG.rename(columns={"type": "segment"})
    alike, apart = (both.assign(profit=np.ravel([SALES, scale * SALES])) for scale in (1, 3))
    assert_is_the_game(Game.from_tables(alike, alike, log, columns=columns))
    game = Game.from_tables(apart, apart, log, columns=columns)
    assert game.sender_payoff.tolist() == [SALES.tolist(), (3 * SALES).tolist()]


def test_numbers_as_names_are_names_and_not_places():
    codes = {"bad": 2, "fair": 0, "good": 1}
    sender, receiver, log = (
        own.assign(state=own["state"].map(codes)) for own in (SENDER, RECEIVER, LOG)
    )
    game = Game.from_tables(sender[::-1], receiver, log.astype({"state": float}))
    assert game.states == ("2", "0", "1")
    assert game.sender_payoff.tolist() == SALES.tolist()
    assert game.prior == pytest.approx([0.5, 0.3, 0.2])
    for prior in ({0: 0.1, 1: 0.2, 2: 0.7}, pd.Series([0.1, 0.2, 0.7])):
        given = Game.from_tables(sender, receiver, log, prior=prior)
        assert given.prior == pytest.approx([0.7, 0.1, 0.2])


def test_chances_may_be_given_by_name():
    prior, shares = {"good": 0.2, "bad": 0.5, "fair": 0.3}, {"hard": 0.4, "easy": 0.6}
    assert_is_the_game(Game.from_tables(SENDER, RECEIVER, prior=prior, type_probabilities=shares))
    assert_is_the_game(Game.from_tables(SENDER, RECEIVER, LOG[["type"]], prior=prior))
    assert_is_the_game(Game.from_tables(SENDER, RECEIVER, LOG["state"], type_probabilities=shares))
    assert_is_the_game(
        Game.from_tables(SENDER, RECEIVER, LOG, prior=[0.5, 0.3, 0.2], states=STATES)
    )


def test_a_name_that_the_log_never_shows_has_no_chance():
    game = Game.from_tables(SENDER, RECEIVER, LOG[LOG["state"] != "fair"])
    assert game.prior == pytest.approx([5 / 7, 0, 2 / 7])


def test_dependent_types_are_refused_until_the_user_chooses():
    counts = np.array([[400, 100, 100], [100, 100, 200]])
    log = long(counts, "count", type=TYPES, state=STATES)
    shares = long((counts + np.eye(2, 3)) / 1002, "proportion", type=TYPES, state=STATES)
    for table in (log, shares, log.assign(count=log["count"] * 10**12)):
        with pytest.raises(InputError, match=r"not independent.*'bad' has a share of.*`indep"):
            Game.from_tables(SENDER, RECEIVER, table)
    assert Game.from_tables(SENDER, RECEIVER, log, independent=True).state_chances is None
    game = Game.from_tables(SENDER, RECEIVER, log, independent=False)
    assert game.type_probabilities[:, None] * game.state_chances == pytest.approx(counts / 1000)
    prior = dict(zip(STATES, [0.1, 0.1, 0.8], strict=True))
    game = Game.from_tables(SENDER, RECEIVER, log, independent=False, prior=prior)
    assert game.prior == pytest.approx([0.1, 0.1, 0.8])
    joint = game.type_probabilities[:, None] * game.state_chances
    assert joint / game.prior == pytest.approx(counts / counts.sum(axis=0))


def test_independent_logs_seldom_raise_the_alarm_even_with_thin_tails():
    rng, joint = np.random.default_rng(0), np.outer([0.97, 0.03], [0.9, 0.09, 0.01])
    refused = 0
    for counts in rng.multinomial(300, joint.ravel(), 200):
        try:
            Game.from_tables(SENDER, RECEIVER, COUNTED.assign(count=counts))
        except InputError:
            refused += 1
    assert refused <= 1


def test_the_test_of_dependence_is_fishers():
    counts = np.array([[12, 3], [5, 14]])
    fisher = scipy.stats.fisher_exact(counts, alternative="greater").pvalue
    assert largest_excess(counts).p_value == pytest.approx(4 * fisher)
    assert largest_excess(counts[:1]) is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"receiver_payoffs": RECEIVER.drop(9)},
            "receiver_payoffs: has no row for type 'hard', state 'fair', action 'buy'",
        ),
        ({"sender_payoff": SENDER[:4]}, r"no row for state 'good', action 'pass' \(2 missing"),
        (
            {"receiver_payoffs": pd.concat([RECEIVER, RECEIVER[3:4]], ignore_index=True)},
            "row 12: repeats type 'easy', state 'fair', action 'buy', from row 3",
        ),
        (
            {"receiver_payoffs": pd.concat([RECEIVER.assign(receiver=own) for own in "ab"])},
            "with one receiver",
        ),
        ({"sender_payoff": SENDER.replace({"value": {2: np.nan}})}, "row 3: has nothing in column"),
        ({"sender_payoff": SENDER.assign(value=np.inf)}, "row 0: has inf in column 'value'"),
        ({"sender_payoff": SENDER.assign(value="1,5")}, "'1,5' in column 'value', which is not a"),
        ({"sender_payoff": SENDER.replace("buy", "buys")}, "no action 'buys'; did you mean 'buy'"),
        ({"sender_payoff": SALES}, "sender_payoff: is not a table with named columns"),
        ({"sender_payoff": SENDER[:0]}, "at least one row"),
        ({"log": LOG.replace("hard", None)}, "log: row 60: has nothing in column 'type'"),
        ({"log": LOG.replace("hard", "harsh")}, "log: row 60: .* no type 'harsh'"),
        ({"log": LOG[["type"]]}, "log: has no column 'state'"),
        ({"log": COUNTED.assign(count=-1)}, "has -1 in column 'count'"),
        ({"log": COUNTED.assign(count=0.5)}, "name it as `weight`"),
        ({"log": COUNTED.assign(count=0)}, "every row has a count or a weight of 0"),
        ({"log": None}, "prior: is missing"),
        ({"prior": [0.5, 0.3, 0.2]}, "prior: give each probability under the name of its state"),
        ({"columns": {"segment": "type"}}, "the other way round"),
        ({"columns": {"type": "state"}}, "'state' has two roles"),
        ({"states": ["bad", "good"]}, "row 2: .* no state 'fair'"),
    ],
)
def test_faults_are_refused_by_name(change, message):
    tables = {"sender_payoff": SENDER, "receiver_payoffs": RECEIVER, "log": LOG}
    with pytest.raises(InputError, match=message):
        Game.from_tables(**tables | change)


def test_a_long_table_in_place_of_an_array_is_sent_to_from_tables():
    prior = {"bad": 0.5, "fair": 0.3, "good": 0.2}
    renamed = RECEIVER.set_axis(["segment", "quality", "choice", "utility"], axis=1)
    coded = long(SALES, state=range(3), action=range(2))
    for sender, receiver in [
        (SENDER, RECEIVER),
        (SALES, RECEIVER),
        (SALES, renamed),
        (SALES, pa.Table.from_pandas(RECEIVER)),
        (coded, PAYOFFS),
    ]:
        with pytest.raises(InputError, match=r"long format.*`Game\.from_tables`"):
            Game(prior, sender, receiver)
    wide = pd.DataFrame(SALES, columns=ACTIONS).assign(state=STATES)
    with pytest.raises(InputError, match=r"^(?!.*from_tables)"):
        Game(prior, wide, PAYOFFS)
