"""Labelled input is read by its labels, and what could be read in two ways is refused."""

import pickle

import numpy as np
import pandas as pd
import pytest
from markets import assert_same

import voucher_welfare as vw

NAMES = ["government", "non-participating", "Oak", "Pine"]
CONTROL, TREATED = pd.Series([0.70, 0.05, 0.15, 0.10], NAMES), pd.Series([0.50, 0.04, 0.27, 0.19], NAMES)
TUITION = pd.Series({"Oak": 4000, "Pine": 8000})
PLAIN = vw.Experiment.from_shares([4000, 8000], [*CONTROL], [*TREATED], 3000, (100, 900), labels=NAMES[2:])
PRICES = pd.DataFrame(PLAIN.prices, ["control", "treated"], NAMES)
SHARES = pd.DataFrame(PLAIN.shares, ["control", "treated"], NAMES)
SIZES = {"treated": 900, "control": 100}


def assert_is_plain(experiment):
    table = experiment.to_frame().loc[NAMES]
    pd.testing.assert_frame_equal(table, PLAIN.to_frame())
    assert experiment.n == PLAIN.n


@pytest.mark.parametrize("seed", range(5))
def test_any_order_gives_the_same_experiment(seed):
    rng = np.random.default_rng(seed)

    def shuffled(table):
        table = table.sample(frac=1, random_state=rng)
        return table.sample(frac=1, axis=1, random_state=rng) if table.ndim == 2 else table

    for kind in pd.Series, dict:
        given = [kind(shuffled(one)) for one in (TUITION, CONTROL, TREATED)]
        assert_is_plain(vw.Experiment.from_shares(*given, 3000, kind(SIZES)))
        assert_is_plain(
            vw.Experiment.from_shares(
                [8000, 4000], *given[1:], 3000, {1: 900, 0: 100}, labels=["Pine", "Oak"]
            )
        )
        rows = [kind(shuffled(one)) for one in (CONTROL, TREATED)]
        assert_is_plain(vw.Experiment.from_prices(PRICES, rows, kind(SIZES)))
    assert_is_plain(vw.Experiment.from_prices(PRICES, shuffled(SHARES), SIZES))
    assert_is_plain(
        vw.Experiment.from_prices(PLAIN.prices, shuffled(SHARES).sort_index(), SIZES, labels=NAMES)
    )
    prefixed = PRICES.add_prefix("price "), shuffled(SHARES).add_prefix("share ")
    assert_is_plain(vw.Experiment.from_prices(*prefixed, SIZES, labels=NAMES))
    numbered = [pd.DataFrame(table.to_numpy()) for table in (PRICES, SHARES)]
    assert_is_plain(vw.Experiment.from_prices(numbered[0], shuffled(numbered[1]), (100, 900), labels=NAMES))


def test_prices_and_unit_costs_by_name():
    wanted = vw.bounds(PLAIN, vw.Prices([0, 0, 4000, 2000]))
    for given in (
        {"Pine": 2000},
        pd.Series({"Pine": 2000, "Oak": 4000}),
        pd.Series([0, 0, 4000, 2000], [1, 3, 4, 9]),
    ):
        assert_same(vw.bounds(PLAIN, pickle.loads(pickle.dumps(vw.Prices(given)))), wanted)
    supplied = vw.bounds(PLAIN, costs=vw.Costs(unit_cost={"Pine": 9000}))
    assert supplied.cost.lower == pytest.approx(3000 * 0.46 + 1000 * (0.19 - 0.10))


def test_row_numbers_are_not_labels():
    table = pd.DataFrame({"fee": [0, 0, 4000, 8000], "lost": [*CONTROL], "won": [*TREATED]}, [0, 2, 5, 6])
    lottery = vw.Experiment.from_shares(table.fee.iloc[2:], table.lost, table.won, 3000)
    assert lottery.labels[2:] == ("school 1", "school 2") and np.allclose(lottery.shares, PLAIN.shares)


def test_a_school_id_is_a_label():
    lottery = vw.Experiment.from_shares({205: 4000, 101: 8000}, [*CONTROL], [*TREATED], 3000)
    assert vw.demand_bounds(lottery, None, 101).lower == pytest.approx(0.19)
    assert vw.demand_bounds(lottery, None, {"205": True, "101": False}).lower == pytest.approx(0.27)
    assert vw.Prices({205: 0}).new_prices(lottery).tolist() == [0, 0, 0, 8000]


NUMBERED = vw.Experiment.from_shares({1: 4000, 2: 8000}, [*CONTROL], [*TREATED], 3000)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vw.Experiment.from_prices(PRICES, SHARES, government=[1, 0, 0, 0]), "positions or a mask"),
        (lambda: vw.Experiment.from_prices(PRICES, SHARES.rename(columns={"Oak": "Elm"})), "only one has"),
        (lambda: vw.Experiment.from_prices(PRICES, SHARES.set_axis(["won", "lost"])), "The rows of"),
        (lambda: vw.Experiment.from_prices(PLAIN.prices, PLAIN.shares, {100: 1, 900: 2}), "unknown name"),
        (lambda: vw.Experiment.from_prices(PRICES.to_dict("list"), SHARES), "arms or alternatives"),
        (
            lambda: vw.Experiment.from_shares([1, 2], CONTROL, TREATED[::-1], 3),
            "list the schools differently",
        ),
        (lambda: vw.Experiment.from_shares(TUITION[:1], CONTROL, TREATED, 3), "'Pine', which has no tuition"),
        (lambda: vw.Experiment.from_shares(TUITION, CONTROL[:3], TREATED, 3), "no entry for 'Pine'"),
        (lambda: vw.Experiment.from_shares(TUITION, CONTROL, TREATED, 3, {"a": 1, "b": 2}), "call the arms"),
        (lambda: vw.demand_bounds(NUMBERED, None, [2]), "both a label and the position"),
        (lambda: vw.demand_bounds(PLAIN, None, {"Oak": 0.5}), "True or False"),
        (lambda: vw.bounds(PLAIN, vw.Prices({"Oaks": 0})), "Did you mean 'Oak'"),
        (lambda: vw.bounds(PLAIN, vw.Prices(pd.Series([0, 0, 1, 2])[::-1])), "unknown name"),
        (lambda: vw.bounds(PLAIN, costs=vw.Costs(unit_cost={"Elm": 1})), "`unit_cost` has an entry"),
        (lambda: vw.bounds(PLAIN, baseline=[0, 0, 1, 2]), "`baseline` must be"),
    ],
)
def test_what_is_ambiguous_is_refused(call, message):
    with pytest.raises(vw.InputError, match=message):
        call()


def test_an_index_with_nothing_to_match_goes_by_order():
    prices, shares = [[0, 2.84], [0, 1.89], [0, 0]], np.array([[0.7, 0.3], [0.3, 0.7], [0.1, 0.9]])
    for index in [0.0, 0.95, 2.84], ["none", "some", "all"], [1, 4, 2], [2.84, 1.89, 0]:
        assert vw.Experiment.from_prices(prices, shares, pd.Series([5, 6, 7], index)).n == (5, 6, 7)
    assert vw.Experiment.from_prices(prices, shares, pd.Series([2, 2, 2, 0, 0, 1]).value_counts()).n == (
        2,
        1,
        3,
    )
    with pytest.warns(vw.Notice, match="in another order"):
        vw.Experiment.from_prices(prices, shares, pd.Series([7, 6, 5], [0, 1.89, 2.84]))
    with pytest.raises(vw.InputError, match="labels or row numbers"):
        vw.Experiment.from_prices(prices, shares, pd.Series([5, 6, 7], [2, 0, 1], name="n"))
    with pytest.raises(vw.InputError, match="in another order"):
        vw.Experiment.from_prices(prices, pd.DataFrame(shares[::-1], [0, 1.89, 2.84]))
    gaps = pd.DataFrame(prices, [1, 2, 4]), pd.DataFrame(shares, [2, 3, 5])
    assert np.allclose(vw.Experiment.from_prices(*gaps, pd.Series([5, 6, 7], [3, 6, 9])).shares, shares)

    unnamed = vw.Experiment.from_shares([4000, 8000], *PLAIN.shares, 3000)
    for index in NAMES, [7, 3, 9, 8]:
        assert vw.Prices(pd.Series([0, 0, 1, 2], index)).new_prices(unnamed).tolist() == [0, 0, 1, 2]
    with pytest.warns(vw.Notice, match="'B' was taken to be the control"):
        assert vw.Experiment.from_shares([1, 2], *PLAIN.shares, 3, pd.Series({"B": 1, "A": 2})).n == (1, 2)


@pytest.mark.parametrize("order", [["arm", "place"], ["place", "arm"]])
def test_columns_of_one_long_table(order):
    columns = {"arm": np.repeat([0, 1], 4), "place": np.tile(range(4), 2), "share": PLAIN.shares.ravel()}
    long = pd.DataFrame({**columns, "price": PLAIN.prices.ravel()}).sort_values(order, ignore_index=True)
    lost, won = long[long.arm == 0], long[long.arm == 1]
    sizes = pd.Series([True] * 900 + [False] * 100).value_counts()
    for tuition in lost.price.iloc[2:], TUITION, [4000, 8000]:
        for arms in (lost.share, won.share), (CONTROL, TREATED):
            lottery = vw.Experiment.from_shares(tuition, *arms, 3000, sizes)
            assert np.allclose(lottery.to_frame(), PLAIN.to_frame()) and lottery.n == PLAIN.n
    general = vw.Experiment.from_prices([lost.price, won.price], [lost.share, won.share])
    assert np.allclose(general.to_frame(), PLAIN.to_frame()) and general.labels[0] == "alternative 0"
