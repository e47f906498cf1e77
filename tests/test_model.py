"""Baselines, rises, noisy shares, unlisted alternatives and partly known choices, against known answers."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from markets import COSTS, assert_inside, assert_same, numbers, people_market, random_policy
from scipy.optimize import isotonic_regression

import voucher_welfare as vw
from voucher_welfare.model.experiment import experiment_from_records, two_schools
from voucher_welfare.model.parameters import benefit, welfare
from voucher_welfare.model.people import simulate_people, willingness_to_pay
from voucher_welfare.model.records import Records
from voucher_welfare.solve.ranges import against_nonparametric, logical_range
from voucher_welfare.specs.full_program import FullNonparametric

SPECS = [
    vw.Nonparametric(),
    vw.Nonparametric(income_effects=False),
    vw.Separable(None),
    vw.Separable(2),
    vw.Separable(2, grid=None),
    vw.Nonseparable(2),
    vw.OwnPrice(2),
]
ENGINES = ["auto", "cvxpy"]


def one_good(prices, buying, n=None):
    buying = np.array(buying)
    return vw.Experiment.from_prices(np.c_[0 * buying, prices], np.c_[1 - buying, buying], n)


def from_counts(prices, counts, sets=None, **fields):
    arm, choice = np.indices(np.shape(counts)).reshape(2, -1)
    size, sets = len(prices[0]), None if sets is None else np.array(sets, dtype=bool)
    ones, weights = np.zeros(size, dtype=bool), np.ones(len(arm))
    records = Records(len(prices), ones, arm, choice, weights, np.ravel(counts), sets=sets)
    return experiment_from_records(prices, records, labels="abcdef"[:size], **fields)


# Baselines and rises


@pytest.mark.parametrize("seed", range(6))
def test_any_change_in_prices_holds_the_truth(seed):
    rng, top = np.random.default_rng(seed), np.array([0, 9000.0, 9000])
    people = simulate_people(top, 300, seed)
    *arms, before, after = np.round(rng.uniform(size=(5, 3)) * top, -3)
    experiment = vw.Experiment.from_prices(arms, [people.demand(prices) for prices in arms])
    higher = np.maximum(before, after)
    gain = [willingness_to_pay(people, higher, higher - prices).mean() for prices in (after, before)]
    supply = np.array([0, 5000, 5000])
    spent = (supply - after) @ people.demand(after) - (supply - before) @ people.demand(before)
    question = {"policy": vw.Prices(after), "baseline": vw.Prices(before), "costs": vw.Costs(unit_cost=5000)}
    result = vw.bounds(experiment, **question)
    truth = np.array([gain[0] - gain[1], spent, gain[0] - gain[1] - spent])
    assert (numbers(result)[:, 0] - 1e-3 <= truth).all() and (truth <= numbers(result)[:, 1] + 1e-3).all()
    assert_same(result, vw.bounds(experiment, engine="cvxpy", **question))
    assert_inside(vw.bounds(experiment, spec=FullNonparametric(), **question), result)


@pytest.mark.parametrize("spec", SPECS, ids=str)
def test_a_baseline_is_like_an_arm_whose_shares_are_unknown(spec):
    """Linear demand meets every specification, so its benefit and cost must lie inside the bounds."""

    def demand(prices):
        return np.array([0.2, 0.4, 0.4]) + np.array([[0, 1, 1], [0, -2, 1], [0, 1, -2]]) @ prices / 100

    arms = np.array([[0, 6.0, 8], [0, 2, 3]])
    experiment = vw.Experiment.from_prices(arms, [demand(prices) for prices in arms])
    before, after = np.array([0, 9.0, 7]), np.array([0, 4.0, 2])
    question = {"policy": vw.Prices(after), "spec": spec, "baseline": vw.Prices(before)}
    result = vw.bounds(experiment, **question)
    assert (
        result.benefit.lower - 1e-6
        <= (before - after) @ demand((before + after) / 2)
        <= result.benefit.upper + 1e-6
    )
    assert_same(result, vw.bounds(experiment, engine="cvxpy", **question), 1e-4)
    assert any("No arm has a price above 6" in note for note in result.notes)

    counts = [*np.pad(np.rint(100 * experiment.shares), [(0, 0), (0, 1)]).astype(int)]
    with_arm = from_counts([before, *arms], [[0, 0, 0, 1], *counts], [[1, 1, 1]])
    assert_same(vw.bounds(with_arm, vw.Prices(after), spec), result, 1e-4)

    back = vw.bounds(experiment, vw.Prices(before), spec, baseline=vw.Prices(after))
    np.testing.assert_allclose(numbers(back), -numbers(result)[:, ::-1], atol=1e-5)
    assert any(note.startswith("Prices rise") for note in back.notes)


@pytest.mark.parametrize("spec", SPECS[:3], ids=str)
@pytest.mark.parametrize("engine", ENGINES)
def test_one_good_from_a_market_price_above_every_arm(spec, engine):
    nets, costs = one_good([250, 100, 0], [0.1, 0.4, 0.9]), vw.Costs(unit_cost=400)
    result = vw.bounds(nets, vw.Prices([0, 0]), spec, costs, engine=engine, baseline=vw.Prices([0, 500]))
    assert numbers(result)[0] == pytest.approx([150 * 0.1 + 100 * 0.4, 250 * 0.1 + 150 * 0.4 + 100 * 0.9])
    assert numbers(result)[1] == pytest.approx([400 * 0.9, 400 * 0.9 + 100 * 0.1])
    share = vw.demand_bounds(nets, vw.Prices([0, 900]), 1, spec, engine=engine)
    assert [share.lower, share.upper] == pytest.approx([0, 0.1], abs=1e-7)


def test_a_line_that_cannot_reach_the_baseline():
    nets, question = one_good([10, 0], [0.2, 0.8]), {"spec": vw.Separable(1), "baseline": vw.Prices([0, 20])}
    assert vw.bounds(nets, **question).is_empty
    fitted = vw.bounds(nets, nearest=True, **question)  # the line c (20 - p) / 20, by least squares
    assert fitted.benefit.lower == pytest.approx(10 * (0.2 * 0.5 + 0.8) / 1.25)


def test_parameters_add_only_from_one_baseline():
    market, policy = two_schools(), vw.Voucher(1000)
    one = benefit(market, policy)
    assert (np.float64(2) * one + one * 3 - one).loyal_values().tolist() == [0, 0, 4000, 4000]
    with pytest.raises(vw.InputError, match="different prices"):
        one + benefit(market, policy, baseline=vw.Prices({"school 1": 3000}))


# Noisy shares


@pytest.mark.parametrize("seed", range(5))
def test_the_nearest_shares_for_one_good_are_turnbulls(seed):
    rng = np.random.default_rng(seed)
    prices, n = np.sort(rng.uniform(0, 100, 12))[::-1], rng.integers(1, 300, 12)
    buying = rng.binomial(n, 0.5 - prices / 1000) / n
    fitted, steps = isotonic_regression(buying, weights=n).x, -np.diff(prices)
    experiment, lowest = one_good(prices, buying, n), vw.Prices([0, prices[-1]])
    result = vw.bounds(experiment, lowest, nearest=True, engine=ENGINES[seed % 2])
    assert numbers(result)[0] == pytest.approx([steps @ fitted[:-1], steps @ fitted[1:]])
    assert vw.bounds(experiment, lowest).at_nearest["benefit"].lower == pytest.approx(result.benefit.lower)


@pytest.mark.parametrize("spec", [SPECS[0], SPECS[3], SPECS[4]], ids=str)
@pytest.mark.parametrize("engine", ENGINES)
def test_tiny_misfits_never_raise(spec, engine):
    for miss in 1e-9, 1e-8, 1e-7, 3e-7:
        treated = [0.4, 0.1 + miss, 0.2, 0.3 - miss]
        lottery = vw.Experiment.from_shares([2000, 5000], [0.6, 0.1, 0.15, 0.15], treated, 4000)
        result = vw.bounds(lottery, spec=spec, engine=engine, nearest=miss > 1e-7)
        assert result.cost.lower == pytest.approx(1600, abs=0.05)


# Logical ranges


@pytest.mark.parametrize("seed", range(8))
def test_the_logical_range_holds_the_nonparametric_bounds(seed):
    rng = np.random.default_rng(seed)
    market, _ = people_market(rng)
    policy, versus = random_policy(rng, market), vw.Voucher(market.voucher) if seed % 2 else None
    result = vw.bounds(market, policy, costs=COSTS, versus=versus)
    for name, parameter in welfare(market, policy, COSTS, versus).items():
        lower, upper = logical_range(market, market.shares, parameter)
        assert lower - 1e-6 <= result.parameters[name].lower <= result.parameters[name].upper <= upper + 1e-6


def test_a_bound_outside_the_nonparametric_ones_is_marked():
    market, policy = one_good([10_000, 8000], [0.3, 0.301]), vw.Prices([0, 9000])
    widest, quartic = (vw.bounds(market, policy, spec) for spec in (SPECS[0], vw.Separable(4)))
    assert quartic.cost.upper > widest.cost.upper + 1 and "cost" not in quartic.out_of_range
    marked = against_nonparametric(quartic, widest)
    assert "cost" in marked.out_of_range and "grid=None" in marked.notes[-1]
    assert against_nonparametric(widest, widest) is widest


# Alternatives that were never listed


@pytest.mark.parametrize("spec", SPECS, ids=str)
def test_an_unlisted_alternative_changes_nothing(spec):
    arms = {"government": 0.8, "Oak": 0.2}, {"government": 0.6, "Oak": 0.4}
    lottery = vw.Experiment.from_shares({"Oak": 4000}, *arms, 3000, (300, 200))
    plain = vw.Experiment.from_prices([[0, 4000], [0, 1000]], [[0.8, 0.2], [0.6, 0.4]], (300, 200))
    for engine in ENGINES:
        result = vw.bounds(lottery, vw.Prices([0, 0, 1000]), spec, engine=engine)
        assert_same(result, vw.bounds(plain, spec=spec))
    assert result.shares.shape == (2, 3)
    if spec == vw.OwnPrice(2):
        assert numbers(result)[0] == pytest.approx([750, 975])
        tested = [vw.bounds(one, None, spec, inference=vw.Subsampling(draws=40)) for one in (lottery, plain)]
        assert_same(*tested)
        assert not any("Nobody" in note for note in tested[0].notes)
        assert vw.specification_test(lottery, spec).statistic == pytest.approx(0, abs=1e-6)
        assert vw.cvxpy_program(lottery, spec=spec).demand([0, 0, 1000]).shape == (3,)


def test_the_readers_mark_a_sector_with_no_school():
    schools = pd.DataFrame(
        {"school": ["Hill", "Oak"], "sector": ["public", "participating"], "tuition": [0, 4000]}
    )
    students = pd.DataFrame(
        {"school": ["Hill", "Oak"] * 2, "voucher": [0, 0, 1, 1], "count": [80, 20, 60, 40]}
    )
    lottery = vw.Experiment.from_frames(students, schools, 3000)
    assert numbers(vw.bounds(lottery, spec=vw.OwnPrice(2)))[0] == pytest.approx([750, 975])
    assert vw.demand_bounds(lottery, vw.Prices([0, 0, 1000]), [2]).lower == pytest.approx(0.4)


# Partly known choices

PRICES = [[0, 0, 4000, 8000], [0, 0, 1000, 5000]]
SETS = [[1, 1, 1, 1], [0, 0, 1, 1]]
COUNTS = np.array([[55, 8, 15, 10, 8, 4], [42, 4, 25, 19, 6, 4]])


@pytest.mark.parametrize("spec", SPECS[:-1], ids=str)
def test_sets_give_the_union_over_all_completions(spec):
    lottery = from_counts(PRICES, COUNTS, SETS, voucher=3000.0)
    result = vw.bounds(lottery, vw.Voucher(4000), spec, COSTS)
    assert_same(result, vw.bounds(lottery, vw.Voucher(4000), spec, COSTS, engine="cvxpy"))
    rng = np.random.default_rng(0)
    for _ in range(3):
        parts = rng.dirichlet(np.full(4, 0.3), (2, 2)) * SETS + 1e-9 * np.array(SETS)
        filled = COUNTS[:, :4] + np.einsum(
            "as,asj->aj", COUNTS[:, 4:], parts / parts.sum(axis=2, keepdims=True)
        )
        complete = vw.Experiment.from_prices(PRICES, filled / 100)
        assert_inside(vw.bounds(complete, vw.Voucher(4000), spec, COSTS), result)


@pytest.mark.parametrize("spec", [SPECS[0], vw.Separable(1), SPECS[4], vw.OwnPrice(3)], ids=str)
def test_one_good_is_worst_at_an_extreme_completion(spec):
    counts = np.array([[62, 30, 8], [45, 50, 5]])
    found = []
    for bought in product([0, 1], repeat=2):
        buying = (counts[:, 1] + counts[:, 2] * bought) / 100
        found.append(numbers(vw.bounds(one_good([100, 25], buying), spec=spec))[0])
    result = vw.bounds(from_counts([[0, 100], [0, 25]], counts, [[1, 1]]), spec=spec)
    assert numbers(result)[0] == pytest.approx([np.min(found), np.max(found)], abs=1e-4)


def test_the_dial_runs_from_dropping_to_the_worst_case():
    lottery = from_counts(PRICES, COUNTS, SETS, voucher=3000.0)
    dropped = from_counts(PRICES, np.delete(COUNTS, 4, axis=1), SETS[1:], voucher=3000.0)
    results = [vw.bounds(lottery.doubting(doubt), costs=COSTS) for doubt in (0, 0.5, 1)]
    assert_same(results[0], vw.bounds(dropped, costs=COSTS))
    assert_inside(results[0], results[1])
    assert_inside(results[1], results[2])
    half = lottery.doubting(0.5)
    assert half.missing == pytest.approx([0.04, 0.03]) and np.allclose(half.records.observed(), half.observed)


@pytest.mark.parametrize("spec", [SPECS[0], SPECS[3]], ids=str)
def test_sets_with_the_nearest_shares_and_inference(spec):
    counts = 2 * np.array([[45, 53, 2], [50, 47, 3]])
    noisy = from_counts([[0, 100], [0, 25]], counts, [[1, 1]])
    assert "however the partly known" in vw.bounds(noisy, spec=spec).reason
    result = vw.bounds(noisy, spec=spec, nearest=True, inference=vw.Subsampling(draws=40))
    assert result.shares == pytest.approx(np.array([[0.475, 0.5, 0.025]] * 2), abs=1e-6)
    assert result.benefit.ci[0] < result.benefit.lower < result.benefit.upper < result.benefit.ci[1]


def test_many_small_arms_do_not_use_up_the_missing_choices():
    rng, prices = np.random.default_rng(0), np.arange(60.0)[::-1]
    counts = np.array([rng.multinomial(5, [0.9 * p / 60, 0.9 - 0.9 * p / 60, 0.1]) for p in prices])
    noisy = from_counts(np.c_[0 * prices, prices], counts, [[1, 1]], price_list=True)
    fewest, most = (isotonic_regression(counts[:, 1:stop].sum(axis=1) / 5).x for stop in (2, 3))
    assert numbers(vw.bounds(noisy, nearest=True))[0] == pytest.approx([fewest[:-1].sum(), most[1:].sum()])
    cubic = vw.bounds(noisy, spec=vw.Separable(3), nearest=True).benefit
    assert cubic.upper - cubic.lower == pytest.approx((most - fewest).sum(), rel=0.1)


@pytest.mark.parametrize("spec", [vw.OwnPrice(3), vw.Separable(3), vw.Nonseparable(2)], ids=str)
def test_the_nearest_shares_fit_when_arms_lie_between_grid_points(spec):
    rng = np.random.default_rng(1)
    for _ in range(5):
        prices = np.vstack([PRICES[0], rng.uniform(size=(2, 4)) * PRICES[0]])
        counts = np.c_[rng.integers(0, 3, (3, 4)) ** 3 + [1, 0, 0, 0], rng.integers(0, 4, (3, 2))]
        result = vw.bounds(from_counts(prices, counts, SETS), spec=spec, nearest=True)
        assert result.distance > 0 and result.shares.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("spec", SPECS[:-1], ids=str)
def test_attending_without_the_voucher_costs_nothing(spec):
    counts, prices = [[60, 0, 0, 40], [40, 50, 10, 0]], [[0, 2000, 0], [0, 1000, 0]]
    lottery = from_counts(prices, counts, [[0, 1, 1]], voucher=1000.0, unclaimed=(2,))
    result = vw.bounds(lottery, spec=spec)
    assert numbers(result)[1] == pytest.approx([500, 500]) and result.benefit.upper <= 500 + 1e-6
    assert_same(vw.bounds(lottery, vw.Prices([0, 1000]), spec), result)
    assert vw.demand_bounds(lottery, None, [False, True], spec).lower == pytest.approx(0.5)
    with pytest.raises(vw.InputError, match="`used` column"):
        vw.bounds(lottery, vw.Prices({"b": 3000}), spec)


# Groups


def test_a_group_that_lacks_an_arm_answers_the_same_question():
    arm, choice, group = np.array([[0, 0, 1, 1, 2, 2, 1, 1], [0, 1] * 4, [0] * 6 + [1] * 2])
    count, nobody = np.array([9, 1, 6, 4, 2, 8, 5, 5]), np.zeros(2, dtype=bool)
    records = Records(3, nobody, arm, choice, np.ones(8), count, group=group, group_names=("men", "women"))
    nets = experiment_from_records([[0, 6], [0, 3], [0, 0]], records, labels=["no", "yes"], price_list=True)
    men, women = nets.groups().values()
    assert numbers(vw.bounds(men))[0] == pytest.approx([3 * 0.1 + 3 * 0.4, 3 * 0.4 + 3 * 0.8])
    assert numbers(vw.bounds(women))[0] == pytest.approx([3 * 0.5, 3 * 0.5 + 3])
    assert women.arm_names == ("price 3",) and "no data in 2 of the 3 arms" in women.notes[-1]
