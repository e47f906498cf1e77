"""Confidence intervals for the decisions, by each method, against formulas and against `bounds`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from markets import COSTS

import voucher_welfare as vw

Z = 1.959964
NETS = vw.Experiment.from_prices([[0, 100], [0, 0]], [[0.8, 0.2], [0.3, 0.7]], n=(4000, 4000))
ONE = vw.Experiment.from_shares([4000], [0.7, 0.1, 0.2], [0.45, 0.05, 0.5], 3000, n=(400, 400))
ODD = vw.Experiment.from_shares([4000], [0.7, 0.1, 0.2], [0.39, 0.11, 0.5], 3000, n=(400, 400))
each_method = pytest.mark.parametrize(
    "method", [vw.Likelihood(), vw.Subsampling(), vw.Bootstrap()], ids=lambda m: m.name
)


@each_method
def test_the_ratios_lower_end_is_fiellers(method):
    result = vw.mvpf(NETS, inference=method)  # the lower bound is 0.2 / 0.7, a ratio of independent shares
    ratio = result.ci[0]
    statistic = (0.2 - ratio * 0.7) / np.sqrt((0.16 + ratio**2 * 0.21) / 4000)
    assert statistic == pytest.approx(Z, abs=0.04 if method.name == "likelihood" else 0.35)
    assert result.ci[1] == pytest.approx(1, abs=1e-3) and result.to_frame().shape == (3, 4)


def test_the_ratio_is_unbounded_when_the_cost_may_be_zero():
    for public, lower_is_finite in (5800, True), (6200, True), (20_000, False):
        result = vw.mvpf(ONE, costs=vw.Costs(public), inference=vw.Likelihood())
        assert result.ci[1] == np.inf and np.isfinite(result.ci[0]) == lower_is_finite
    assert np.isfinite(vw.mvpf(ONE, costs=vw.Costs(5800)).upper) and "infinite" in str(result)


@each_method
def test_the_surplus_interval_touches_zero_at_the_ends_of_a_break_even_interval(method):
    result = vw.break_even(ONE, costs=COSTS, fees=[], inference=method)
    for name, value in ("public", result.intervals["public"][1]), ("admin", result.intervals["admin"][1]):
        surplus = vw.bounds(ONE, costs=replace(COSTS, **{name: value}), inference=method).surplus
        assert np.abs(surplus.ci).min() < 5
    frame = result.to_frame().dropna()
    assert frame["value"].between(frame["ci_lower"], frame["ci_upper"]).all()


def test_the_interval_for_a_break_even_fee():
    cheap = vw.Experiment.from_shares([2000], [0.8, 0.1, 0.1], [0.45, 0.05, 0.5], 7500, n=(400, 400))
    result = vw.break_even(cheap, costs=COSTS, fees=[1000, 3000], inference=vw.Likelihood())
    low, high = result.intervals["fee"]
    surplus = vw.bounds(vw.add_fees(cheap, low), costs=COSTS, inference=vw.Likelihood()).surplus
    assert surplus.ci[0] == pytest.approx(0, abs=3) and high == np.inf


def test_an_empty_set_still_has_intervals():
    options = {"costs": COSTS, "inference": vw.Likelihood()}
    for decide in vw.mvpf, lambda *asked, **more: vw.best_amount(*asked, [0, 3000], **more):
        empty, moved = decide(ODD, **options), decide(ODD, nearest=True, **options)
        assert empty.is_empty and empty.to_frame()["lower"].isna().all()
        pd.testing.assert_series_equal(empty.to_frame()["ci_lower"], moved.to_frame()["ci_lower"])
    even = vw.break_even(ODD, fees=[], **options)
    assert even.intervals == vw.break_even(
        ODD, fees=[], nearest=True, **options
    ).intervals and "empty" in str(even)
    median = vw.willingness_to_pay(ODD, inference=vw.Likelihood()).quantile(0.6)
    assert median.is_empty and median.ci == (0, 3000)


@each_method
def test_a_larger_sample_rules_out_more_amounts(method):
    small, large = (
        vw.best_amount(replace(ONE, n=(n, n)), [0, 3000], costs=vw.Costs(4400), inference=method)
        for n in (100, 10_000)
    )
    assert (
        small.not_ruled_out == (3000,) and small.not_rejected == (0, 3000) and large.not_rejected == (3000,)
    )


@each_method
def test_tables_have_the_intervals_that_were_asked_for(method):
    table = vw.spec_table(ONE, vw.Nonparametric(), costs=COSTS, inference=method, intervals_for=("cost",))
    assert table["ci_lower"].notna().tolist() == [False, True, False] and table["pvalue"].min() > 0.5
    expected = vw.bounds(ONE, costs=COSTS, inference=method).cost.ci
    assert tuple(table.loc[1, ["ci_lower", "ci_upper"]]) == pytest.approx(expected)


def test_intervals_for_the_distribution():
    result = vw.willingness_to_pay(NETS, spec=vw.Separable(1), inference=vw.Likelihood())
    margin = Z * np.sqrt((0.16 + 0.21) / 4 / 4000)  # at 50, the mean of the two shares
    assert result.share_above(50).ci == pytest.approx((0.45 - margin, 0.45 + margin), abs=0.02 * margin)
    assert result.quantile(0.55).ci == pytest.approx((50 - 200 * margin, 50 + 200 * margin), abs=0.15)
    assert result.per_user.ci[0] < 45 / 0.7 < result.per_user.ci[1] < 70


@each_method
def test_the_whole_populations_interval_is_one_joint_test(method):
    result = vw.stratified_bounds(dict.fromkeys("abcd", NETS), inference=method)
    margin = Z * 100 * np.sqrt(0.21 / 16_000)
    assert np.ptp(result.cost.ci) / 2 == pytest.approx(
        margin, rel=0.02 if method.name == "likelihood" else 0.25
    )


def groups(**columns):
    rows = [("large", 0, 0, 300), ("large", 0, 1, 700), ("large", 50, 0, 600), ("large", 50, 1, 400)]
    rows += [("small", 0, 1, 3), ("small", 50, 0, 2), ("one arm", 50, 1, 20), ("one arm", 50, 0, 20)]
    frame = pd.DataFrame(rows, columns=["group", "price", "choice", "count"])
    frame = frame.loc[frame.index.repeat(frame.pop("count"))].reset_index(drop=True)
    frame = frame.assign(**{name: frame.index % count for name, count in columns.items()})
    return vw.Experiment.from_frames(frame, columns={name: name for name in ["group", *columns]}).groups()


def test_a_group_with_too_little_data_does_not_stop_the_rest():
    for method in None, vw.Likelihood(), vw.Subsampling():
        result = vw.stratified_bounds(groups(), inference=method)
        assert set(result.skipped) == {"small", "one arm"} and "small (too little data)" in str(result)
        assert result.strata["large"].benefit == vw.bounds(groups()["large"], inference=method).benefit
        assert result.benefit.lower == pytest.approx(50 * (800 + 0 + 20) / 2045)
    assert result.strata["small"].cost.ci is None and "no confidence intervals" in " ".join(result.verdict)
    assert result.plot().get_yticklabels()[-1].get_text() == "whole population"


def test_groups_that_share_clusters_are_not_taken_as_independent():
    large = groups(cluster=60)["large"]
    result = vw.stratified_bounds({"a": large, "b": large}, inference=vw.Likelihood())
    assert "share clusters" in " ".join(result.verdict)
    assert np.ptp(result.cost.ci) > np.ptp(result.strata["a"].cost.ci)


def test_the_size_for_a_loss_has_a_closed_form():
    guess = vw.Experiment.from_prices([[0, 100], [0, 0]], [[0.6, 0.4], [0.5, 0.5]], n=(1, 3))
    result = vw.sample_size(guess, costs=vw.Costs(unit_cost=150), power=0.9)
    variance = 0.24 / 0.25 + 0.25 / 0.75  # the upper bound is -50 times the rise in demand
    assert result.total == pytest.approx(variance * ((Z + 1.28155) / 0.1) ** 2, rel=0.03)
    assert "loss" in result.verdict[0] and result.n[1] == pytest.approx(3 * result.n[0], abs=3)


def test_clusters_raise_the_size():
    village = np.arange(800) // 10  # everybody in a village gets one price and makes one choice
    bought = village // 2 < np.where(village % 2, 24, 12)
    frame = pd.DataFrame({"price": 100 * (1 - village % 2), "choice": bought.astype(int), "village": village})
    plain, clustered = (
        vw.sample_size(vw.Experiment.from_frames(frame, columns=named), costs=vw.Costs(unit_cost=150)).total
        for named in ({}, {"cluster": "village"})
    )
    assert clustered / plain == pytest.approx(10, rel=0.2)


def test_the_power_is_as_promised():
    guess = vw.Experiment.from_prices([[0, 100], [0, 0]], [[0.6, 0.4], [0.5, 0.5]])
    result = vw.sample_size(guess, costs=vw.Costs(unit_cost=150))
    assert result.n[0] == result.n[1] and result.simulate(draws=200) == pytest.approx(0.8, abs=0.07)
