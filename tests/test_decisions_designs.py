"""Every decision on real designs: any baseline, rises, a unit cost, many prices and missing choices."""

import pickle
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markets import COSTS, people_market, random_policy, seeds

import voucher_welfare as vw
from voucher_welfare.model import people as simulation
from voucher_welfare.model.listed import prepare
from voucher_welfare.model.parameters import evaluate, take_up, welfare

MARKET = vw.datasets.two_schools()
NETS = vw.Experiment.from_prices([[0, 100], [0, 0]], [[0.8, 0.2], [0.3, 0.7]], n=(200, 200))
STRAYING = vw.Experiment.from_prices([[0, 10_000], [0, 8000]], [[1, 0], [0.97, 0.03]])


def pair(bound):
    return bound.lower, bound.upper


def lottery(losers, winners, schools=("Public", "Other", "Academy")):
    """One school at 4,000 and a voucher of 3,000, from each arm's counts; the last are missing."""
    rows = {"voucher": np.repeat([0, 1], len(losers)), "school": [*schools, None] * 2}
    sectors = {"Public": "government", "Other": "non-participating", "Academy": "participating"}
    table = pd.DataFrame({"school": schools, "sector": [sectors[name] for name in schools]})
    table["tuition"] = 4000 * (table["school"] == "Academy")
    students = pd.DataFrame(rows | {"count": [*losers, *winners]})
    return vw.Experiment.from_frames(students, table, 3000, missing="bound")


def buyers(size=600, seed=0, **columns):
    """Simulated people, each offered a price of their own; and their values."""
    rng = np.random.default_rng(seed)
    values, prices = rng.uniform(0, 100, size), rng.uniform(0, 100, size).round(1)
    frame = pd.DataFrame({"price": prices, "choice": (values >= prices).astype(int), **columns})
    return vw.Experiment.from_frames(frame, columns={name: name for name in columns}), values


LOST = lottery([640, 80, 80, 200], [450, 50, 500, 0])
QUESTIONS = {  # experiment, policy, costs, baseline
    "many prices": (buyers()[0], vw.Prices([0, 20]), vw.Costs(unit_cost=50), None),
    "above every arm": (NETS, vw.Voucher(90), vw.Costs(admin=2, unit_cost=80), vw.Prices([0, 150])),
    "a rise": (NETS, vw.Prices([0, 130]), vw.Costs(unit_cost=120), vw.Prices([0, 30])),
    "missing choices": (LOST, vw.Voucher(2000), COSTS, None),
    "an unlisted sector": (lottery([70, 20, 10], [50, 45, 5], ("Public", "Academy")), None, COSTS, None),
}


@pytest.mark.parametrize("spec", [vw.Nonparametric(), vw.Separable(2, grid=None)], ids=str)
@pytest.mark.parametrize("question", QUESTIONS)
def test_every_decision_agrees_with_bounds(question, spec):
    experiment, policy, costs, baseline = QUESTIONS[question]
    options = {"nearest": True, "baseline": baseline}
    expected = vw.bounds(experiment, policy, spec, costs, **options)
    gain, surplus = (pytest.approx(pair(one), abs=0.02) for one in (expected.benefit, expected.surplus))
    asked = experiment, policy, spec, costs
    results = [
        ratio := vw.mvpf(*asked, **options),
        even := vw.break_even(*asked, fees=[], **options),
        paid := vw.willingness_to_pay(*asked[:3], **options),
        whole := vw.stratified_bounds({"all": experiment}, *asked[1:], **options),
        arms := vw.next_arm(experiment, [vw.Voucher(10)], *asked[1:], **options),
    ]
    assert pair(ratio.benefit) == gain and sorted(np.abs(pair(expected.benefit))) == pytest.approx(
        pair(paid.mean), abs=0.02
    )
    assert all(pair(one.parameters["surplus"]) == surplus for one in (even, whole, arms))
    assert vw.attaining_demand(*asked, **options).value == pytest.approx(expected.surplus.lower, abs=0.02)
    for one in even.crossings:
        if one.input != "missing" and one.value > 0:
            moved = vw.bounds(*asked[:3], replace(costs, **{one.input: one.value}), **options).surplus
            assert getattr(moved, one.bound) == pytest.approx(0, abs=0.02)
    for result in results:
        assert "nan" not in str(result) and str(pickle.loads(pickle.dumps(result))) == str(result)


@pytest.mark.parametrize("question", QUESTIONS)
def test_sweeps_and_the_best_amount_agree_with_bounds(question):
    experiment, policy, costs, baseline = QUESTIONS[question]
    spec, options = vw.Nonparametric(), {"nearest": True, "baseline": baseline}
    name, amounts = "admin" if costs.unit_cost is None else "unit_cost", [0, 10, 25]
    swept = vw.sweep_costs(experiment, spec, policy=policy, costs=costs, **{name: [0, 70, 5]}, **options)
    for value, rows in swept.groupby(name):
        plain = vw.spec_table(
            experiment, spec, policy=policy, costs=replace(costs, **{name: value}), **options
        )
        pd.testing.assert_frame_equal(rows.drop(columns=name).reset_index(drop=True), plain, atol=1e-6)
    swept = vw.sweep_amounts(experiment, amounts, spec, costs=costs, **options).query(
        "parameter == 'surplus'"
    )
    best = vw.best_amount(experiment, amounts, spec, costs, **options).to_frame()
    np.testing.assert_allclose(best[["lower", "upper"]], swept[["lower", "upper"]], atol=1e-6)


def test_a_break_even_unit_cost_has_a_closed_form():
    found = vw.break_even(NETS, costs=vw.Costs(unit_cost=60)).to_frame().loc["unit_cost"]
    assert found["value"]["upper"] == pytest.approx(100)  # the added buyers value it at 0 to 100
    assert found["positive"].tolist() == ["never", "below"]


def test_a_rise_is_not_a_policy_that_pays_for_itself():
    result = vw.mvpf(NETS, vw.Prices([0, 100]), baseline=vw.Prices([0, 0]))
    assert result.is_saving and pair(result) == pytest.approx((20 / 70, 1))
    assert "pays for itself" not in str(result)
    paid = vw.willingness_to_pay(NETS, vw.Prices([0, 100]), baseline=vw.Prices([0, 0]))
    assert "to avoid" in paid.title and pair(paid.share_above(50)) == pytest.approx((0.2, 0.7))


def test_a_change_in_both_directions():
    policy, baseline = vw.Prices({"school 1": 4000, "school 2": 5000}), vw.Prices({"school 1": 1000})
    for costs in vw.Costs(), vw.Costs(admin=9000), vw.Costs(unit_cost={"school 2": 40_000}):
        result = vw.mvpf(MARKET, policy, vw.Separable(1), costs, nearest=True, baseline=baseline)
        for end in "lower", "upper":
            demand = vw.attaining_demand(
                MARKET, policy, vw.Separable(1), costs, end=end, nearest=True, baseline=baseline
            )
            named = welfare(MARKET, policy, costs, baseline=baseline)
            gain, outlay = (evaluate(named[key], MARKET.baseline, demand) for key in ("benefit", "cost"))
            if (-outlay if result.is_saving else outlay) > 0:
                assert result.lower - 1e-6 <= gain / outlay <= result.upper + 1e-6
    with pytest.raises(vw.InputError, match="raises some prices and lowers others"):
        vw.willingness_to_pay(MARKET, policy, baseline=baseline)


def test_no_verdict_rests_on_an_impossible_bound():
    spec = vw.Separable(4)
    results = [
        vw.mvpf(STRAYING, spec=spec),
        vw.break_even(STRAYING, spec=spec),
        vw.best_amount(STRAYING, [0, 1000, 2000], spec),
        vw.willingness_to_pay(STRAYING, spec=spec),
        vw.next_arm(STRAYING, [vw.Voucher(1000)], spec=spec),
        vw.sample_size(STRAYING, spec=spec),
    ]
    for result in results:
        assert result.out_of_range and result.verdict[0].startswith("No conclusion")
        assert "best" not in " ".join(result.verdict)
    table = vw.sweep_costs(STRAYING, [vw.Nonparametric(), spec], admin=[0, 5]).query("parameter == 'benefit'")
    assert table["out_of_range"].tolist() == [False, False, True, True]
    assert not vw.best_amount(STRAYING, [0, 1000, 2000], vw.Separable(4, grid=None)).out_of_range


def test_the_logit_takes_a_baseline_and_refuses_missing_choices():
    result = vw.logit(NETS, vw.Prices([0, 0]), baseline=vw.Prices([0, 150]))
    intercept, slope = np.log(7 / 3), (np.log(1 / 4) - np.log(7 / 3)) / 100
    log_sum = np.logaddexp(0, intercept) - np.logaddexp(0, intercept + 150 * slope)
    assert result.estimate["benefit"] == pytest.approx(log_sum / -slope)
    with pytest.raises(vw.InputError, match="every choice to be known"):
        vw.logit(LOST)


def test_the_break_even_doubt_for_a_loss_and_for_no_sign():
    loss = vw.break_even(LOST, costs=vw.Costs(admin=300), fees=[])  # the benefit is at most 1,500
    assert "negative whatever" in " ".join(loss.verdict)
    assert "may be zero" in " ".join(vw.break_even(LOST, fees=[]).verdict)
    with pytest.raises(vw.InputError, match='missing="bound"'):
        vw.break_even(MARKET, fees=[]).plot()


@settings(max_examples=6)
@given(seeds)
def test_the_true_distribution_is_inside_its_bounds(seed):
    rng = np.random.default_rng(seed)
    experiment, people = people_market(rng, schools=2)
    policy = random_policy(rng, experiment)
    if not (cut := policy.cut(experiment)).any():
        return
    paid, result = (
        simulation.willingness_to_pay(people, experiment.baseline, cut),
        vw.willingness_to_pay(experiment, policy),
    )
    for amount in rng.uniform(0, 1.1 * cut.max(), 3):
        assert (
            result.share_above(amount).lower - 1e-6
            <= (paid > amount).mean()
            <= result.share_above(amount).upper + 1e-6
        )
    found = result.quantile(level := rng.uniform(0.3, 1))
    assert found.lower - 0.1 <= np.quantile(paid, level, method="inverted_cdf") <= found.upper + 0.1
    users = policy.covered(experiment)[people.utility(experiment.baseline - cut).argmax(axis=1)]
    assert (
        not users.any() or result.per_user.lower - 0.01 <= paid[users].mean() <= result.per_user.upper + 0.01
    )


def test_quantiles_of_a_linear_demand_and_of_steps():
    linear = vw.willingness_to_pay(NETS, spec=vw.Separable(1))
    assert pair(linear.quantile(0.6)) == pytest.approx((60, 60), abs=1e-3)  # 0.7 - 0.005 a = 0.4
    steps = vw.Experiment.from_prices([[0, 90], [0, 50], [0, 20]], [[0.9, 0.1], [0.6, 0.4], [0.2, 0.8]])
    found = vw.willingness_to_pay(steps, vw.Prices([0, 0]))
    assert [pair(found.quantile(level)) for level in (0.1, 0.5, 0.7, 1)] == [
        (0, 20),
        (20, 50),
        (50, 90),
        (90, 90),
    ]
    assert pair(found.share_above(90)) == (0, 0) and pair(found.share_above(50)) == pytest.approx((0.4, 0.4))


def widest_as_written(experiment, spec, parameter, arm):
    at_arm = take_up(experiment, arm, experiment.participating)
    seen, needed = prepare(experiment, [parameter, at_arm])
    one, other = (spec.statement(seen, needed) for _ in range(2))
    new = needed[1].points[0][1]
    fits = [*one.with_data(seen, seen.shares), *other.with_data(seen, seen.shares)]
    gap = (one.value(needed[0]) - other.value(needed[0])) / 1000
    problem = cp.Problem(cp.Maximize(gap), [*fits, one.demand(new) == other.demand(new)])
    problem.solve(solver=cp.CLARABEL)
    assert problem.status == cp.OPTIMAL
    return 1000 * problem.value


@settings(max_examples=8)
@given(seeds, st.sampled_from([vw.Nonparametric(), vw.Separable(2), vw.Nonseparable(2)]), st.integers(2, 3))
def test_the_widest_bounds_are_those_of_the_program_as_written(seed, spec, schools):
    rng = np.random.default_rng(seed)
    experiment, _ = people_market(rng, schools)
    policy, arm = random_policy(rng, experiment), random_policy(rng, experiment)
    result = vw.next_arm(experiment, [arm], policy, spec, COSTS, nearest=True)
    surplus = welfare(experiment, policy, COSTS)["surplus"]
    expected = widest_as_written(experiment.with_observed(result.shares), spec, surplus, arm)
    assert result.to_frame()["surplus"].item() == pytest.approx(expected, abs=0.1)


def test_arms_that_teach_nothing_or_everything():
    result = vw.next_arm(MARKET, {"again": 3000, "the policy": 6000}, vw.Voucher(6000), costs=COSTS)
    frame = result.to_frame()
    assert frame.loc["again", "cost"] == pytest.approx(np.ptp(pair(result.parameters["cost"])), abs=0.01)
    assert frame.loc["the policy", "cost"] == pytest.approx(0, abs=0.01)
    assert frame["rank"].tolist() == [2, 1] and result.best == vw.Voucher(6000)
    assert vw.next_arm(MARKET, [3000]).best is None
    far = vw.next_arm(NETS, [vw.Prices([0, 500]), vw.Prices([0, 50])], spec=vw.Separable(1))
    assert far.to_frame()["benefit"].isna().tolist() == [True, False]  # a straight line would pass below zero


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vw.next_arm(MARKET, []), "`candidates` must list"),
        (lambda: vw.next_arm(MARKET, vw.Voucher(1)), "`candidates` must list"),
        (lambda: vw.next_arm(MARKET, [-5]), r"candidates\[0\]"),
        (lambda: vw.next_arm(NETS, [50]), "Give a policy"),
        (lambda: vw.sample_size(MARKET, power=80), "`power`"),
        (lambda: vw.sample_size(MARKET).simulate(), "No size"),
        (lambda: vw.willingness_to_pay(MARKET).quantile(50), "`level`"),
        (lambda: vw.willingness_to_pay(MARKET).share_above(-1), "`amount`"),
        (lambda: vw.willingness_to_pay(MARKET, vw.Voucher(0)), "No price changes"),
        (lambda: vw.mvpf(MARKET, inference=0.95), "`inference`"),
        (lambda: vw.sweep_costs(MARKET, fees=[1], baseline=vw.Prices({})), "`baseline`"),
        (lambda: vw.spec_table(MARKET, inference=vw.Subsampling(), intervals_for=["gain"]), "intervals_for"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(vw.InputError, match=message):
        call()


def test_strata_weights_are_read_by_label():
    strata = {"1": MARKET, "0": NETS}
    for weights in {0: 1, 1: 3}, pd.Series({"0": 1, "1": 3}), pd.Series([1, 3]):
        assert vw.stratified_bounds(strata, weights=weights).weights == {"1": 0.75, "0": 0.25}
    with pytest.raises(vw.InputError, match="repeats"):
        vw.stratified_bounds(strata, weights=pd.Series([1, 2, 3], ["0", "1", "1"]))
