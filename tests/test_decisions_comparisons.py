"""Tuition shares, strata and the logit, in random synthetic markets."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from markets import COSTS, assert_same, numbers, people_market, seeds, true_values
from scipy.optimize import brentq
from scipy.special import softmax

import voucher_welfare as vw
from voucher_welfare.decisions.strata import sidak
from voucher_welfare.model.records import Records

MARKET = vw.datasets.two_schools()
ONE = vw.Experiment.from_shares([2000], [0.8, 0.1, 0.1], [0.4, 0.1, 0.5], 7500, n=(100, 150))
ODD = vw.Experiment.from_shares([2000], [0.8, 0.1, 0.1], [0.4, 0.11, 0.49], 7500, n=(100, 150))
STRATA = {"north": MARKET, "south": ONE}


@given(seeds)
def test_the_truth_about_a_tuition_share_is_inside_its_bounds(seed):
    rng = np.random.default_rng(seed)
    experiment, people = people_market(rng)
    cap, floor = (rng.choice([None, 500 * int(rng.integers(12))]) for _ in range(2))
    policy = vw.TuitionShare(rng.uniform(), cap, floor)
    lower, upper = numbers(vw.bounds(experiment, policy, costs=COSTS)).T
    truth = true_values(experiment, people, policy)
    assert (lower - 0.01 <= truth).all() and (truth <= upper + 0.01).all()


@pytest.mark.parametrize("cap", [0, 3000, 20_000])
@pytest.mark.parametrize("floor", [None, 0])
def test_all_of_tuition_up_to_a_cap_is_a_voucher(cap, floor):
    market = vw.Experiment.from_shares([0, 8000], [0.7, 0.05, 0.15, 0.1], [0.6, 0.04, 0.14, 0.22], 3000)
    pair = vw.TuitionShare(1, cap, floor), vw.Voucher(cap, floor)
    assert_same(*(vw.bounds(market, policy, vw.Separable(2), COSTS) for policy in pair))
    assert (COSTS.per_pupil(market, pair[0]) == COSTS.per_pupil(market, pair[1])).all()


@pytest.mark.parametrize("bad", [{"share": 1.5}, {"share": "half"}, {"cap": -1}, {"exclude_up_to": np.nan}])
def test_a_bad_tuition_share_is_named(bad):
    with pytest.raises(vw.InputError, match=next(iter(bad))):
        vw.TuitionShare(**{"share": 0.5} | bad)


def test_the_whole_population_has_a_closed_form_at_the_status_quo():
    result = vw.stratified_bounds(STRATA, costs={"south": vw.Costs(4000), "north": COSTS})
    assert result.weights == {"north": 0.8, "south": 0.2}
    assert (result.benefit.lower, result.benefit.upper) == pytest.approx((600 + 40, 1104 + 200))
    assert result.cost.lower == pytest.approx(0.8 * 401 + 0.2 * (1000 - 1600))
    assert "south: Average effects of a voucher of 7,500." in result.notes
    assert "north: Invented data: the two-school example." in result.notes


@settings(max_examples=10)
@given(seeds)
def test_the_whole_populations_true_difference_is_inside_its_bounds(seed):
    rng, policy, other = np.random.default_rng(seed), vw.TuitionShare(0.5), vw.Voucher(3000)
    markets, sizes = [people_market(rng, schools) for schools in (1, 2)], rng.uniform(1, 9, 2)
    strata = {("city", k): market for k, (market, _) in enumerate(markets)}
    result = vw.stratified_bounds(strata, policy, costs=COSTS, versus=other, weights=dict(zip(strata, sizes)))
    truth = np.average([true_values(*m, policy) - true_values(*m, other) for m in markets], 0, sizes)
    lower, upper = numbers(result)[-3:].T
    assert (lower - 0.01 <= truth).all() and (truth <= upper + 0.01).all() and "('city', 1)" in str(result)


def test_default_weights_count_sampling_weights():
    arm, choice, count = np.repeat([0, 1], 3), np.tile([0, 1, 2], 2), np.array([80, 10, 10, 60, 15, 75])
    light, heavy = (
        replace(ONE, records=Records(2, np.array([True, True, False]), arm, choice, np.full(6, w), count))
        for w in (1.0, 3.0)
    )
    assert vw.stratified_bounds({1: light, 2: heavy}).weights == {1: 0.25, 2: 0.75}
    assert vw.stratified_bounds({1: light, 2: MARKET}).weights == {1: 0.2, 2: 0.8}
    with pytest.raises(vw.InputError, match="pass `weights`"):
        vw.stratified_bounds({1: heavy, 2: MARKET})


def test_an_empty_stratum_empties_the_whole_unless_it_has_no_weight():
    strata = {"north": MARKET, "south": ODD}
    result = vw.stratified_bounds(strata)
    assert result.reason.startswith("south:") and not result.strata["north"].is_empty
    ignored = vw.stratified_bounds(strata, weights=pd.Series({"south": 0, "north": 1}))
    assert not ignored.is_empty and ignored.surplus == vw.bounds(MARKET).surplus


def test_each_stratum_keeps_its_own_interval():
    inference = vw.Subsampling(level=0.9)
    result = vw.stratified_bounds(STRATA, costs=COSTS, inference=inference)
    assert result.strata["south"].cost == vw.bounds(ONE, costs=COSTS, inference=inference).cost
    assert result.cost.ci[0] < result.cost.lower < result.cost.ci[1]
    parts = sidak(inference, 7)
    assert np.prod([one.level for one in parts]) == pytest.approx(0.9)
    assert parts[0].draws * (1 - parts[0].level) >= 19


@pytest.mark.parametrize(
    ("strata", "options", "message"),
    [
        ([MARKET], {}, "`strata` must map"),
        ({}, {}, "`strata` must map"),
        ({"whole population": MARKET}, {}, "other than"),
        ({"a": "file.csv"}, {}, "must be an Experiment"),
        ({"a": replace(MARKET, n=None)}, {}, "no sample size"),
        (STRATA, {"weights": [1, 2]}, "`weights` must map"),
        (STRATA, {"weights": {"north": 1}}, "`weights` names"),
        (STRATA, {"weights": {"north": 1, "south": -1}}, "south"),
        (STRATA, {"weights": {"north": 0, "south": 0}}, "all 0"),
        (STRATA, {"policy": vw.Prices([0, 0, 1000, 1000])}, "In stratum 'south'"),
        (STRATA, {"inference": 0.95}, "`inference`"),
    ],
)
def test_bad_strata_are_named(strata, options, message):
    with pytest.raises(vw.InputError, match=message):
        vw.stratified_bounds(strata, **options)


@given(seeds)
def test_a_true_logit_is_recovered_and_lies_inside_the_bounds(seed):
    rng = np.random.default_rng(seed)
    common, arms = bool(rng.integers(2)), int(rng.integers(2, 4))
    baseline = np.r_[0, 0, rng.uniform(1000, 9000, 3)]
    slopes = -rng.uniform(1e-4, 8e-4, 1 if common else 5)
    prices, intercepts = np.maximum(baseline - 2500 * np.arange(arms)[:, None], 0), rng.normal(size=5)
    experiment = vw.Experiment.from_prices(prices, softmax(intercepts + slopes * prices, axis=1))
    result = vw.logit(experiment, vw.Voucher(4000), costs=COSTS, common_slope=common)
    np.testing.assert_allclose(
        result.demand(baseline / 3), softmax(intercepts + slopes * baseline / 3), atol=1e-7
    )
    frame = result.to_frame()
    assert frame["logit"].between(frame["lower"] - 0.01, frame["upper"] + 0.01).all() and not result.verdict


def test_school_slopes_give_the_willingness_to_pay_of_simulated_logit_families():
    result, cut = vw.logit(MARKET, vw.Voucher(6000)), vw.Voucher(6000).cut(MARKET)
    slopes = np.r_[-1e-4, -1e-4, result.demand.slopes[2:]]  # of the outside options, any will do
    start = result.demand.intercepts + slopes * MARKET.baseline
    utilities = start + np.random.default_rng(0).gumbel(size=(200_000, 4))
    paid = (cut + (utilities - utilities.max(axis=1, keepdims=True)) / -slopes).max(axis=1)
    assert paid[0] == pytest.approx(
        brentq(lambda b: (utilities[0] + slopes * (b - cut)).max() - utilities[0].max(), -1, 6001), abs=1e-6
    )
    assert result.estimate["benefit"] == pytest.approx(paid.mean(), abs=4 * paid.std() / 200_000**0.5)


def test_the_logits_special_cases():
    unpicked = vw.Experiment.from_shares([4000, 8000], [0.8, 0, 0.2, 0], [0.5, 0, 0.5, 0], 3000)
    result = vw.logit(unpicked)
    assert result.estimate["benefit"] == pytest.approx(3000 * np.log(2 / 1.25) / np.log(4))
    assert "Nobody picked 1" in result.verdict[0]
    fixed = vw.Experiment.from_prices([[0, 4, 8], [0, 1, 8]], [[0.6, 0.1, 0.3], [0.4, 0.4, 0.2]])
    assert vw.logit(fixed).estimate["cost"] == pytest.approx(1.2)
    with pytest.raises(vw.InputError, match="common_slope"):
        vw.logit(fixed, vw.Voucher(2))
    never_without = vw.Experiment.from_shares([4000], [0.9, 0.1, 0], [0.5, 0.1, 0.4], 3000)
    with pytest.raises(vw.InputError, match="do not determine"):
        vw.logit(never_without, common_slope=True)
    backwards = vw.Experiment.from_shares([4000], [0.5, 0.1, 0.4], [0.6, 0.12, 0.28], 3000)
    assert "rises with price" in vw.logit(backwards).verdict[0]
