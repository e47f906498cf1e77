"""The value of public funds, break-even values and the best amount, in random synthetic markets."""

from dataclasses import asdict, replace

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markets import COSTS, many_arms, people_market, random_policy, seeds, true_values

import voucher_welfare as vw
from voucher_welfare.decisions import amounts as amounts_module
from voucher_welfare.model.parameters import welfare
from voucher_welfare.solve.engine import fitted_program
from voucher_welfare.support.checks import check_size

specs = st.sampled_from([vw.Nonparametric(), vw.Separable(2), vw.Nonseparable(2)])
MARKET = vw.datasets.two_schools()
ODD = vw.Experiment.from_shares([4000, 8000], [0.70, 0.05, 0.15, 0.10], [0.50, 0.06, 0.26, 0.18], 3000)
UNUSED = vw.Experiment.from_shares([4000], [0.9, 0.1, 0], [0.5, 0.1, 0.4], 3000)
DECISIONS = {
    "mvpf": vw.mvpf,
    "break_even": lambda experiment, **options: vw.break_even(experiment, fees=[500], **options),
    "best_amount": lambda experiment, **options: vw.best_amount(experiment, [0, 2000, 5000], **options),
    "logit": vw.logit,
    "strata": lambda experiment, **options: vw.stratified_bounds(
        {"a": experiment}, weights={"a": 1}, **options
    ),
}
each_decision = pytest.mark.parametrize("decide", DECISIONS.values(), ids=DECISIONS)


def optimum(objective, constraints):
    problem = cp.Problem(objective, constraints)
    problem.solve(solver=cp.CLARABEL)
    assert problem.status == cp.OPTIMAL
    return problem.value


@each_decision
def test_an_empty_set_is_an_answer(decide):
    result = decide(ODD, costs=COSTS)
    assert result.is_empty and vw.bounds(ODD).reason.split("nearest=True")[0] in result.reason
    assert all(bound.is_empty for bound in result.parameters.values())
    assert "empty" in str(result) and "nearest=True" in result._repr_html_()


@each_decision
def test_nearest_is_the_answer_at_the_nearest_shares(decide):
    moved = vw.bounds(ODD, nearest=True)
    result, direct = (
        decide(ODD, costs=COSTS, nearest=True),
        decide(replace(ODD, shares=moved.shares), costs=COSTS),
    )
    assert result.distance == pytest.approx(moved.distance) and "nearest" in " ".join(result.notes)
    ours, theirs = (one.to_frame().select_dtypes("number") for one in (result, direct))
    kept = ours.columns.drop("logit", errors="ignore")
    np.testing.assert_allclose(ours[kept], theirs[kept], atol=0.01)


@each_decision
def test_notes_are_repeated_as_text(decide):
    result = decide(replace(MARKET, notes=("Made <up>.",)))
    assert "Made <up>." in str(result) and "Made &lt;up&gt;." in result._repr_html_()
    assert "only the subsidy" in " ".join(result.notes)


@each_decision
@pytest.mark.parametrize("options", [{"spec": "separable"}, {"costs": 5355}])
def test_wrong_arguments_are_named(decide, options):
    with pytest.raises(vw.InputError, match=next(iter(options))):
        decide(MARKET, **options)


@pytest.mark.parametrize("unit", [1e-4, 1e5])
def test_the_currency_does_not_matter(unit):
    def answers(k):
        market = vw.Experiment.from_shares(MARKET.tuition * k, *MARKET.shares, 3000 * k)
        policy, spec, costs = vw.Voucher(5000 * k), vw.Separable(2), vw.Costs(5355 * k, 200 * k)
        ratio = vw.mvpf(market, policy, spec, costs)
        even = vw.break_even(market, policy, spec, costs, fees=[]).to_frame()["value"]
        best = vw.best_amount(market, np.array([0, 2000, 4000, 6000]) * k, spec, costs)
        point = vw.logit(market, policy, costs=costs).estimate["surplus"]
        return np.r_[ratio.lower, ratio.upper, np.r_[even, best.max_regret, best.not_ruled_out, point] / k]

    np.testing.assert_allclose(answers(unit), answers(1), rtol=1e-5)


@given(seeds, specs)
def test_each_finite_end_of_the_ratio_touches_the_joint_set(seed, spec):
    rng = np.random.default_rng(seed)
    experiment, _ = people_market(rng, schools=2)
    policy = random_policy(rng, experiment)
    result = vw.mvpf(experiment, policy, spec, COSTS, nearest=True)
    program = vw.cvxpy_program(replace(experiment, shares=result.shares), policy, spec, COSTS)
    for sense, ratio in (cp.Minimize, result.lower), (cp.Maximize, result.upper):
        if 0 < ratio < np.inf:
            gap = (program.benefit - ratio * program.cost) / (1000 + 1000 * ratio)
            assert optimum(sense(gap), program.constraints) == pytest.approx(0, abs=1e-5)
    assert (result.cost_sign == "positive") == (result.cost.lower > 1e-3)
    assert (result.cost_sign == "not positive") == (result.cost.upper < 1e-3)


@given(seeds)
def test_the_true_ratio_is_inside_its_bounds(seed):
    rng = np.random.default_rng(seed)
    experiment, people = people_market(rng)
    policy = random_policy(rng, experiment)
    gain, outlay, _ = true_values(experiment, people, policy)
    result = vw.mvpf(experiment, policy, costs=COSTS)
    if outlay > 1e-6:
        assert result.lower - 1e-6 <= gain / outlay <= result.upper + 1e-6
    else:
        assert result.cost_sign != "positive" and (result.upper == np.inf or outlay > -1e-6)


def test_ratios_with_no_cost():
    nothing = vw.mvpf(MARKET, vw.Voucher(0), costs=COSTS)
    assert np.isnan(nothing.lower) and not nothing.is_empty and "not defined" in str(nothing)
    exact = vw.mvpf(MARKET, costs=vw.Costs(public=3000 * 0.46 / 0.20))
    assert (exact.lower, exact.cost_sign) == (np.inf, "not positive")
    unused = vw.mvpf(UNUSED, vw.Voucher(1000))  # the cost is zero only if the benefit is too
    assert (unused.lower, unused.upper) == pytest.approx((0, 1)) and unused.cost_sign == "may not be positive"


def positive_at(result, name, bound, x):
    """What a break-even result says about the sign of one bound at `x`."""
    rows = [one for one in result.crossings if (one.input, one.bound) == (name, bound)]
    passed = [one for one in rows if one.value < x]
    return passed[-1].positive == "above" if passed else rows[0].positive in ("always", "below")


@settings(max_examples=12)
@given(seeds, specs)
def test_break_even_costs_give_the_sign_of_the_bounds_everywhere(seed, spec):
    rng = np.random.default_rng(seed)
    experiment, _ = people_market(rng, schools=2)
    policy = random_policy(rng, experiment)
    result = vw.break_even(experiment, policy, spec, COSTS, nearest=True, fees=[])
    experiment = replace(experiment, shares=result.shares)
    for name in "public", "admin":
        roots = [one.value for one in result.crossings if one.input == name and np.isfinite(one.value)]
        for x in [
            1.0,
            1e6,
            *(max(root * side + 9 * (side - 1), 1) for root in roots for side in (0.99, 1.01)),
        ]:
            surplus = vw.bounds(experiment, policy, spec, replace(COSTS, **{name: x}), nearest=True).surplus
            for bound in "lower", "upper":
                if abs(value := getattr(surplus, bound)) > 0.02:
                    assert positive_at(result, name, bound, x) == (value > 0), (name, bound, x)


def test_a_bound_that_stays_at_zero_is_not_positive():
    result = vw.break_even(UNUSED, vw.Voucher(1000), costs=COSTS, fees=[])
    assert result.to_frame().loc[("public", "lower"), "positive"] == "never"
    none = vw.break_even(MARKET, vw.Voucher(0), costs=COSTS, fees=[100])
    assert set(none.to_frame()["positive"]) == {"never"}


def test_a_break_even_fee_has_a_closed_form():
    market = vw.Experiment.from_shares([2000], [0.8, 0.1, 0.1], [0.4, 0.1, 0.5], voucher=7500)
    found = vw.break_even(market, costs=COSTS).to_frame().loc[("fee", "lower")]
    assert found["value"] == pytest.approx((5355 * 0.4 - 200 * 0.5) / 0.4 - 2000, abs=0.05)
    assert found["positive"] == "below"


def test_a_fee_can_cross_at_a_jump_and_cross_back():
    market = vw.Experiment.from_shares([2000], [0.8, 0.1, 0.1], [0.4, 0.1, 0.5], voucher=7500)
    result = vw.break_even(market, vw.Voucher(7500, exclude_up_to=2600), costs=COSTS)
    rows = [asdict(one) for one in result.crossings if (one.input, one.bound) == ("fee", "lower")]
    assert [row["value"] for row in rows] == pytest.approx([600, 3105], abs=0.05)
    assert [row["positive"] for row in rows] == ["above", "below"] and ", then below" in str(result)


def test_the_fee_search_ends_where_no_demand_fits():
    market = vw.Experiment.from_shares([2000], [0.8, 0.1, 0.1], [0.4, 0.1, 0.5], voucher=3000)
    result = vw.break_even(market, spec=vw.Separable(1), costs=COSTS, fees=[1000, 2000, 20_000])
    assert vw.bounds(vw.add_fees(market, 20_000), spec=vw.Separable(1)).is_empty
    assert "from 0 to 2,000. At a fee of 20,000 no demand fits" in " ".join(result.verdict)


def test_inputs_that_do_not_apply_are_left_out_and_named():
    market = vw.Experiment.from_prices([[5, 6], [5, 3]], [[0.9, 0.1], [0.6, 0.4]])
    result = vw.break_even(market)
    assert {one.input for one in result.crossings} == {"admin"}
    assert "no government alternative" in " ".join(result.verdict) and "not searched" in " ".join(
        result.verdict
    )


@settings(max_examples=10)
@given(seeds, st.sampled_from([vw.Separable(2), vw.Nonseparable(2)]))
def test_regret_and_ruling_out_match_their_definitions(seed, spec):
    rng = np.random.default_rng(seed)
    experiment, _ = people_market(rng, schools=2)
    amounts = np.sort(rng.choice(np.linspace(0, experiment.tuition.max(), 12), 4, replace=False))
    result = vw.best_amount(experiment, amounts, spec, COSTS, nearest=True)
    surpluses = [welfare(experiment, vw.Voucher(amount), COSTS)["surplus"] for amount in amounts]
    statement = spec.statement(experiment, surpluses)
    fits = statement.with_data(experiment, result.shares)
    s = cp.hstack([statement.value(one) / 1000 for one in surpluses])
    for a, amount in enumerate(amounts):
        rivals = np.delete(np.arange(4), a)
        regret = max(0, *(optimum(cp.Maximize(s[b] - s[a]), fits) for b in rivals))
        assert result.max_regret[a] == pytest.approx(1000 * regret, abs=0.05)
        if abs(margin := optimum(cp.Maximize(cp.min(s[a] - s[rivals])), fits)) > 1e-5:
            assert (amount in result.not_ruled_out) == (margin > 0)


@settings(max_examples=8)
@given(seeds)
def test_the_truly_best_amount_is_never_ruled_out(seed):
    experiment, people = people_market(np.random.default_rng(seed), schools=2)
    amounts = [0, 2000, 4000, 7000]
    truth = np.array([true_values(experiment, people, vw.Voucher(amount))[2] for amount in amounts])
    result = vw.best_amount(experiment, amounts, costs=COSTS)
    assert amounts[truth.argmax()] in result.not_ruled_out
    assert (truth.max() - truth <= np.array(result.max_regret) + 0.01).all()
    assert result.by_worst_case == result.to_frame()["lower"].round(4).idxmax()


def test_ties_repeats_and_short_lists():
    result = vw.best_amount(MARKET, [12_000, 9000, 9000], vw.Separable(2), COSTS)
    assert (result.amounts, result.not_ruled_out, result.by_regret) == ((9000, 12_000), (9000, 12_000), 9000)
    assert "tied with 12,000" in str(result)
    assert vw.best_amount(MARKET, [3000]).max_regret == (0,)
    for amounts in [], [1000, -1], 3000:
        with pytest.raises(vw.InputError, match="amounts"):
            vw.best_amount(MARKET, amounts)


def test_a_joint_program_past_the_limit_falls_back_to_pairs(monkeypatch):
    def small_only(market, spec, parameters, nearest):
        check_size(len(parameters), 1, "parameters", "")
        return fitted_program(market, spec, parameters, nearest)

    monkeypatch.setattr(amounts_module, "fitted_program", small_only)
    result = vw.best_amount(MARKET, [0, 2000, 6000, 8000], vw.Separable(2), vw.Costs(2000, 200))
    assert 6000 in result.not_ruled_out and "past the size limit" in " ".join(result.verdict)


@settings(max_examples=10)
@given(seeds)
def test_any_arms_and_alternatives(seed):
    rng = np.random.default_rng(seed)
    experiment = many_arms(rng)
    policy, costs = vw.TuitionShare(rng.uniform(0.1, 1)), vw.Costs(admin=100)
    surplus, ratio = (
        vw.bounds(experiment, policy, costs=costs).surplus,
        vw.mvpf(experiment, policy, costs=costs),
    )
    assert (ratio.upper > 1 + 1e-6) == (surplus.upper > 1e-3)
    assert positive_at(vw.break_even(experiment, policy, costs=costs), "admin", "upper", 100) == (
        surplus.upper > 1e-2
    )
    assert vw.best_amount(experiment, [0, 1000, 3000], costs=costs).not_ruled_out
