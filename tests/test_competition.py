"""The competition model against the paper's formulas written out, and its errors, on simulated data."""

import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize, minimize_scalar
from scipy.special import log_softmax, softmax
from scipy.stats import norm

from voucher_welfare import competition
from voucher_welfare.competition import PUBLISHED_COSTS, PUBLISHED_DEMAND, Markets, costs, preferences
from voucher_welfare.competition.demand import observed_fees, utilities
from voucher_welfare.competition.markets import towns
from voucher_welfare.support.checks import InputError, Notice, SizeError, SolverError

GROUPS = "low_income", "high_income"
pytestmark = pytest.mark.filterwarnings("ignore:The published estimates may not apply")  # small schools


@pytest.fixture(scope="module")
def markets():
    return competition.simulate_markets(2, students=1500, schools=14, universal=600, targeted=200)


def linear(schools, terms):
    table = schools.assign(constant=1, public=schools["kind"] == "public")
    return sum(table[name].to_numpy(float) * value for name, value in terms.items())


def utility_table(students, schools, fees):
    """Equation (1) for every student and school, and each student's price coefficient."""
    distance = np.hypot(*(students[[axis]].to_numpy() - schools[axis].to_numpy() for axis in "xy"))
    value, slope = np.zeros_like(distance), np.zeros(len(students))
    for group, rows, fee in zip(GROUPS, [students["low_income"], ~students["low_income"]], fees):
        tastes = getattr(PUBLISHED_DEMAND, group)
        slope[rows] = students["mother_education"][rows].map(tastes.fee).astype(float)
        common = linear(schools, tastes.traits) + schools[f"appeal_{group}"].to_numpy()
        travel = tastes.distance * distance[rows] + tastes.distance_squared * distance[rows] ** 2
        value[rows] = slope[rows, None] * fee + travel + common
    return value, slope


@settings(max_examples=12)
@given(st.integers(0, 1000), st.integers(0, 2000), st.integers(1, 2000))
def test_equilibrium_satisfies_the_papers_equations(seed, universal, targeted):
    markets = competition.simulate_markets(1, seed, students=2500, schools=12)
    result = competition.equilibrium(markets, universal, targeted)
    students, schools = markets.students, markets.schools
    voucher, low = (schools["kind"] == "voucher").to_numpy(), students["low_income"].to_numpy()
    p1, p0, tau = result.schools[["fee_in", "fee_out", "participation"]].to_numpy().T
    fees = np.tile(schools["fee"].to_numpy(), (2, 1))
    fees[:, voucher] = (1 - tau) * p0, tau * p1 + (1 - tau) * p0
    value, slope = utility_table(students, schools, fees)
    everywhere = softmax(value, axis=1)
    chance = everywhere[:, voucher]
    change = slope[:, None] * chance * (1 - chance)
    c1, c0, kappa = (linear(schools[voucher], getattr(PUBLISHED_COSTS, name)) for name in costs.EQUATIONS)
    for fee, cost, who in (p1, c1, ~low), (p0, c0, np.full(len(low), True)):
        mean, sd = cost - universal - chance[who].sum(axis=0) / change[who].sum(axis=0), PUBLISHED_COSTS.sd_in
        mills = np.exp(norm.logpdf(-mean / sd) - norm.logsf(-mean / sd))
        np.testing.assert_allclose(fee, norm.sf(-mean / sd) * (mean + sd * mills), rtol=0, atol=1e-8)
    inside = (p1 + universal - c1) * chance[~low].sum(axis=0)
    inside += (universal + targeted - 5.4 * c1) * chance[low].sum(axis=0)
    outside = (p0 + universal - c0) * chance.sum(axis=0)
    joins = norm.cdf((inside - outside - kappa) / PUBLISHED_COSTS.sd_fixed)
    np.testing.assert_allclose(tau, joins, rtol=0, atol=1e-8)

    public = everywhere[:, schools["kind"] == "public"].sum(axis=1)
    spending = universal * (public + chance.sum(axis=1)).sum() + targeted * (public + chance @ tau)[low].sum()
    logsum = np.log(np.exp(value).sum(axis=1))
    expected = [tau.mean(), *fees[:, voucher].mean(axis=1), logsum[low].mean(), logsum[~low].mean(), spending]
    np.testing.assert_allclose(result.summary()[:-1], expected, atol=1e-12)
    np.testing.assert_allclose(
        result.welfare()["money"], [(logsum / -slope)[who].mean() for who in (low, ~low)]
    )


def test_summary_has_the_documented_entries(markets):
    fees, welfare = ([f"{name}_{group}" for group in GROUPS] for name in ("fee", "welfare"))
    summary = competition.equilibrium(markets, universal=1220, targeted=717).summary()
    assert list(summary.index) == ["participation", *fees, *welfare, "spending", "residual"]


@pytest.mark.filterwarnings("ignore::voucher_welfare.support.checks.Notice")  # the sample is tiny
def test_order_and_names_of_rows_do_not_matter_and_tables_are_untouched(markets):
    names = {
        "school": lambda t: "s" + t["school"].astype(str),
        "market": lambda t: t["market"].map({0: "b", 1: "a"}),
    }
    students, schools = (
        t.assign(**names).sample(frac=1, random_state=0) for t in (markets.students, markets.schools)
    )
    students["mother_education"] = students["mother_education"].astype(str)
    before = students.copy(), schools.copy()
    shuffled = Markets(students, schools)
    ours, theirs = (
        competition.counterfactuals(m, 600, 400).table.drop(columns="residual") for m in (markets, shuffled)
    )
    np.testing.assert_allclose(ours, theirs)
    ours, theirs = (competition.estimate_demand(m) for m in (markets, shuffled))
    np.testing.assert_allclose(ours.table, theirs.table, rtol=1e-5)
    np.testing.assert_allclose(ours.appeal, theirs.appeal.loc["s" + ours.appeal.index.astype(str)], atol=1e-5)
    ours, theirs = (
        competition.estimate_quality(m, ["teachers_female"]).markets.schools for m in (markets, shuffled)
    )
    np.testing.assert_allclose(
        ours["unobserved_quality"], theirs["unobserved_quality"].sort_index(), atol=1e-9
    )
    assert students.equals(before[0]) and schools.equals(before[1])


def test_workers_give_the_same_answer(markets):
    alone, together = (competition.equilibrium(markets, 600, 400, jobs=jobs) for jobs in (1, 2))
    assert alone.schools.equals(together.schools)


def test_a_market_without_voucher_schools_still_counts(markets):
    schools = markets.schools.assign(
        kind=markets.schools["kind"].where(markets.schools["market"] == 0, "public")
    )
    result = competition.equilibrium(replace(markets, schools=schools), 1000, 0)
    assert set(result.schools["market"]) == {0} and result.markets["spending"][1] == pytest.approx(
        1500 * 1000
    )


def test_likelihood_is_maximised_as_by_a_general_optimiser():
    markets = competition.simulate_markets(1, students=3000, schools=6, universal=600)
    (sample,) = preferences._samples(markets, towns(markets), 1)
    theta, covariance, _, _ = preferences.maximise([sample], 60, None)
    students, schools = markets.students.query("not low_income"), markets.schools
    distance = np.hypot(*(students[[axis]].to_numpy() - schools[axis].to_numpy() for axis in "xy"))
    by_level = [
        np.outer(students["mother_education"] == level, schools["fee"] / 1000) for level in sample.levels[1:]
    ]
    z = np.stack(
        [distance, distance**2, *by_level, *(np.tile(row, (len(students), 1)) for row in np.eye(6)[1:])], -1
    )
    picked = np.arange(len(students)), students["school"].to_numpy()
    fit = minimize(
        lambda x: -log_softmax(z @ x, axis=1)[picked].mean(), np.zeros(11), jac="3-point", tol=1e-8
    )
    units = np.r_[1, 1, np.full(4, 1000)]
    np.testing.assert_allclose(theta * units, fit.x[:6], atol=1e-3)
    chance = softmax(z @ fit.x, axis=1)
    centred = z - np.einsum("ij,ijk->ik", chance, z)[:, None]
    variances = np.diag(np.linalg.inv(np.einsum("ij,ijk,ijl->kl", chance, centred, centred)))
    np.testing.assert_allclose(np.diag(covariance) * units**2, variances[:6], rtol=1e-2)


def test_quality_matches_a_regression_with_school_dummies(markets):
    from statsmodels.formula.api import ols

    plain = ols("score ~ male + C(school)", markets.students).fit(cov_type="HC1")
    row = competition.estimate_quality(markets, [], controls=["male"]).table.loc["students", "male"]
    np.testing.assert_allclose(row[:2], [plain.params["male[T.True]"], plain.bse["male[T.True]"]])


def test_the_papers_objective_is_the_one_minimised():
    markets = competition.simulate_markets(1, students=500, schools=60, universal=0, targeted=200)
    schools = markets.schools.assign(participates=markets.schools.index % 2 == 0)
    students = markets.students.drop(columns="school").assign(market=(markets.students.index % 2))
    parts = towns(Markets(students, schools.assign(market=(schools.index % 3 == 0) * 1)))
    names = ["unobserved_quality", "teacher_quality"]
    problem, schools = costs._problem(
        parts, PUBLISHED_DEMAND, (0, 200), costs.layout(names, names, True), None
    )
    errors, count = np.random.default_rng(0).normal(size=(3, len(schools))), len(schools)
    z = costs.instruments(problem, schools, names, None)[:3]
    x = np.c_[np.ones(count), schools[names]]
    stated = sum(g @ np.linalg.inv(x.T @ x / count) @ g for g in errors @ x / count)  # (14)-(16)
    by_market = pd.DataFrame(np.c_[errors.T, errors[2, :, None] * x[:, 1:]]).groupby(
        schools["market"].to_numpy()
    )
    stated += (by_market.mean().mean() ** 2).sum()  # (17)-(21)
    assert (np.einsum("ejk,ej->k", z, errors / count) ** 2).sum() == pytest.approx(stated)


def test_two_cost_equations_are_told_apart():
    true = competition.SchoolCosts(
        {"constant": 300, "secular": 100},
        {"constant": 600, "secular": -100},
        {"constant": 0},
        500,
        400,
        2000,
        3.5,
    )
    markets = competition.simulate_markets(6, students=1000, schools=120, costs=true)
    fit = competition.estimate_costs(
        markets, 1220, 717, cost_traits=["secular"], fixed_traits=[], shared=False
    )
    assert (
        abs(fit.table["estimate"] - [300, 100, 600, -100, 0, 500, 400, 2000, 3.5])
        < 4 * fit.table["std_error"]
    ).all()
    assert fit.costs.cost_in["secular"] > 0 > fit.costs.cost_out["secular"]
    with pytest.raises(SolverError, match="did not converge"):
        competition.estimate_costs(markets, 1220, 717, max_iterations=1)


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ("students", lambda t: t.drop(columns="low_income"), "`students` has no column 'low_income'"),
        ("schools", lambda t: t.drop(columns="teacher_quality"), "`schools` has no column 'teacher_quality'"),
        ("students", lambda t: t.assign(school=0), "in row 1500; that school is in another market"),
        ("students", lambda t: t.assign(school=99), "no such school"),
        ("students", lambda t: t.assign(low_income="yes"), "low_income = 'yes' in row 0"),
        ("students", lambda t: t.assign(low_income=True), "both income groups"),
        ("students", lambda t: t.assign(mother_education="PhD"), "mother_education = 'PhD'"),
        ("students", lambda t: t.assign(mother_education=None), "write 'missing'"),
        ("students", lambda t: t.assign(x=1000 * t["x"]), "km across"),
        ("schools", lambda t: t.assign(school=0), "its own name"),
        ("schools", lambda t: t.assign(kind="private"), "kind = 'private'"),
        ("schools", lambda t: t.assign(kind="public"), "none of kind 'voucher'"),
        ("schools", lambda t: t.assign(fee=np.nan), "fee = nan"),
        ("schools", lambda t: t.assign(fee=-1), "a fee of 0 or more"),
    ],
)
def test_bad_tables(markets, table, change, message):
    with pytest.raises(InputError, match=message):
        competition.equilibrium(replace(markets, **{table: change(getattr(markets, table))}), 1220, 717)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: competition.equilibrium(m, -1, 0), "`universal` must be"),
        (lambda m: competition.equilibrium(m.schools, 0, 0), "`markets` must be"),
        (lambda m: competition.equilibrium(m, 0, 0, costs=None), "SchoolCosts"),
        (lambda m: competition.equilibrium(m, 0, 0, start=m.schools), "`start` has no column"),
        (lambda m: competition.counterfactuals(m, []), "`universal` is empty"),
        (lambda m: competition.counterfactuals(m, 0, 0).plot(universal=5), "not on the grid"),
        (lambda m: replace(PUBLISHED_DEMAND.high_income, fee={"none": 0.001}), "must be negative"),
        (lambda m: replace(PUBLISHED_COSTS, sd_in=0), "`sd_in` must be above 0"),
        (lambda m: competition.estimate_quality(m, "teachers_female"), "list of distinct column names"),
        (lambda m: competition.estimate_demand(m, school_traits=["constant"]), "does not vary"),
        (lambda m: competition.estimate_demand(m, instruments=[]), "too few"),
        (lambda m: competition.estimate_costs(m, 1220, 0), "`targeted` above 0"),
    ],
)
def test_bad_arguments(markets, call, message):
    with pytest.raises(InputError, match=message):
        call(markets)


def test_non_convergence_is_an_error(markets):
    with pytest.raises(SolverError, match="Market 0 did not converge"):
        competition.equilibrium(markets, 0, 200, max_iterations=2)
    with pytest.raises(SolverError, match="likelihood did not converge"):
        competition.estimate_demand(markets, max_iterations=2)


def test_a_remote_student_is_noticed(markets):
    students = markets.students.assign(x=markets.students["x"].where(markets.students.index > 0, 150))
    with pytest.warns(Notice, match="over 105 km"):
        assert "over 105 km" in repr(competition.equilibrium(replace(markets, students=students), 1220, 717))


def test_an_oversized_market_is_refused():
    with pytest.raises(SizeError, match="pairs of a student"):
        competition.simulate_markets(1, students=100_000, schools=4000)


def test_a_missing_extra_is_named(markets, monkeypatch):
    monkeypatch.setitem(sys.modules, "linearmodels.iv", None)
    with pytest.raises(ImportError, match=r"\[models\]"):
        competition.estimate_demand(markets)


def test_figures_have_a_panel_for_each_outcome_that_exists(markets):
    result = competition.counterfactuals(markets, [0, 600], [0, 600])
    assert [len(result.plot(**held).axes) for held in ({}, {"targeted": 0})] == [9, 7]


def test_errors_have_the_derivatives_claimed():
    markets = competition.simulate_markets(1, students=1000, schools=60, universal=600, targeted=200)
    markets = replace(markets, schools=markets.schools.assign(participates=markets.schools.index % 2 == 0))
    terms = costs.layout([], [], False)
    problem, _ = costs._problem(towns(markets), PUBLISHED_DEMAND, (1400, 400), terms, None)
    theta, direction = np.array([300, 600, 0, 5, 5.5, 8, 3]), np.array([10, -20, 300, 0.1, -0.2, 0.1, 0.1])
    here, up, down = (
        costs.errors(problem, theta + h * direction, problem.observed) for h in (0, 1e-3, -1e-3)
    )
    np.testing.assert_allclose(
        here.slopes @ direction, (up.errors - down.errors) / 2e-3, rtol=1e-4, atol=1e-6
    )


def test_a_school_without_scores_gets_average_quality(markets):
    students = markets.students.assign(score=markets.students["score"].where(markets.students["school"] != 3))
    with pytest.warns(Notice, match="no scores"):
        schools = competition.estimate_quality(replace(markets, students=students), []).markets.schools
    assert (schools["unobserved_quality"] == 0).tolist() == (schools["school"] == 3).tolist()


def second_step_data(rng, exposure, count=600):
    """Poisson enrolment at schools of which a tenth are dear, with a fee that responds to appeal."""
    dear, appeal, trait = rng.random(count) < 0.1, rng.normal(0, 0.5, count), rng.normal(size=count)
    design = pd.DataFrame({"trait": trait, "fee": 5 * dear + 0.5 * appeal})
    rivals = pd.DataFrame({"shifter": dear + rng.normal(0, 0.1, count), "noise": rng.normal(size=count)})
    counts = rng.poisson(exposure * np.exp(0.3 * trait - design["fee"] + appeal)).astype(float)
    return counts, np.full(count, exposure), design, rivals, np.arange(count) % 5


def test_with_large_schools_the_second_step_is_plain_2sls():
    from linearmodels.iv import IV2SLS

    counts, exposure, design, rivals, market = data = second_step_data(np.random.default_rng(0), 1e8)
    beta, covariance, _, _ = preferences.second_step(*data)
    exogenous = pd.get_dummies(market, prefix="market", dtype=float).assign(trait=design["trait"])
    plain = IV2SLS(np.log(counts / exposure), exogenous, design["fee"], rivals).fit(debiased=True)
    np.testing.assert_allclose(beta, plain.params[-2:], rtol=1e-5)
    np.testing.assert_allclose(covariance, plain.cov.iloc[-2:, -2:], rtol=1e-4)


def test_empty_schools_do_not_bias_the_fee_coefficient():
    rng = np.random.default_rng(0)
    fits = [preferences.second_step(*second_step_data(rng, 40.0)) for _ in range(60)]  # dear: 0.3 students
    slopes, errors = np.array([(beta[-1], np.sqrt(covariance[-1, -1])) for beta, covariance, *_ in fits]).T
    assert abs(slopes.mean() + 1) < 0.03  # half a student alone gives -0.82
    assert 0.7 < errors.mean() / slopes.std() < 1.4


def test_appeal_offsets_a_change_in_a_fee_coefficient(markets):
    town, tastes = towns(markets)[0], PUBLISHED_DEMAND.high_income
    slopes, change = costs.appeal_slopes(PUBLISHED_DEMAND, 1, town)["college"], 1e-7
    fee, appeal = tastes.fee | {"college": tastes.fee["college"] + change}, town.schools["appeal_high_income"]

    def enrolled(**changes):
        demand = replace(PUBLISHED_DEMAND, high_income=replace(tastes, **changes))
        blocks = utilities(town, demand, observed_fees(town))
        return sum(softmax(value, axis=1).sum(axis=0) for group, _, _, value in blocks if group == 1)

    alone, offset = enrolled(fee=fee), enrolled(fee=fee, appeal=appeal + change * slopes)
    assert np.abs(offset - enrolled()).max() < 1e-3 * np.abs(alone - enrolled()).max()


def test_a_fee_coefficient_that_may_be_zero_is_noticed():
    markets = competition.simulate_markets(3, students=600, schools=14)
    with pytest.warns(Notice) as caught:
        fit = competition.estimate_demand(markets)
    assert "'fee: missing' for high_income students reaches zero" in repr(fit)
    assert any("reaches zero" in str(one.message) for one in caught)


@pytest.fixture(scope="module")
def town():
    """One market whose schools are of Chile's size."""
    return competition.simulate_markets(1, students=6000, schools=20)


def test_a_weight_is_that_many_copies_of_the_student(markets):
    times = np.random.default_rng(0).integers(1, 4, len(markets.students))
    weighted = replace(markets, students=markets.students.assign(weight=times))
    copied = replace(markets, students=markets.students.loc[markets.students.index.repeat(times)])
    pd.testing.assert_frame_equal(weighted.summary(), copied.summary())
    ours, theirs = (competition.counterfactuals(m, 600, 400).table for m in (weighted, copied))
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-8)
    ours, theirs = (competition.estimate_quality(m, ["teachers_female"]).table for m in (weighted, copied))
    np.testing.assert_allclose(ours["estimate"], theirs["estimate"])

    terms, theta, found = costs.layout([], [], True), np.array([300, 600, 0, 5, 8, 3.0]), []
    for m in weighted, copied:
        m = replace(m, schools=m.schools.assign(participates=m.schools.index % 2 == 0, fee=500))
        problem, _ = costs._problem(towns(m), PUBLISHED_DEMAND, (600, 400), terms, None)
        sample = preferences._samples(m, towns(m), 1)
        appeal = costs.appeal_slopes(PUBLISHED_DEMAND, 1, towns(m)[0])
        found.append([costs.errors(problem, theta, problem.observed).slopes, appeal])
        found[-1].append(preferences.maximise(sample[:1], 60, None)[0])
    for ours, theirs in zip(*found):
        np.testing.assert_allclose(ours, theirs, rtol=1e-3, atol=1e-6)


@pytest.mark.filterwarnings("ignore::voucher_welfare.support.checks.Notice")  # the sample is tiny
def test_weights_do_not_shrink_standard_errors_and_level_sets_the_intervals(markets):
    plain = competition.estimate_demand(markets).table
    heavy = competition.estimate_demand(
        replace(markets, students=markets.students.assign(weight=8)), level=0.9
    )
    np.testing.assert_allclose(heavy.table.iloc[:, :2], plain.iloc[:, :2], rtol=1e-6)
    np.testing.assert_allclose(
        heavy.table["upper"] - plain["estimate"], 1.6449 * plain["std_error"], rtol=1e-4
    )


def test_a_sample_needs_its_weights(town):
    sample = town.students[::8]
    with warnings.catch_warnings(action="error"):
        whole = competition.equilibrium(town, 0, 600).summary()
    with pytest.warns(Notice, match="pupils per school is 37.5.*`weight`"):
        unweighted = competition.equilibrium(replace(town, students=sample), 0, 600)
    weighted = competition.equilibrium(replace(town, students=sample.assign(weight=8)), 0, 600)
    assert "pupils per school" in repr(unweighted) and "pupils per school" not in repr(weighted)
    assert weighted.summary()["participation"] == pytest.approx(whole["participation"], abs=0.1)
    assert unweighted.summary()["participation"] > whole["participation"] + 0.2


@pytest.mark.parametrize(
    ("students", "schools", "message"),
    [
        ({"mother_education": "missing"}, {}, "'missing' is 1 in market 0"),
        ({"low_income": lambda t: t.index % 20 > 0}, {}, "low-income share is 0.95"),
        ({"x": lambda t: t.x / 111, "y": lambda t: t.y / 111}, {"x": 0, "y": 0}, "nearest school"),
        ({}, {"fee": lambda t: t.fee * 473}, "non-voucher fee"),
        ({}, {"teacher_quality": lambda t: t.teacher_quality + 1}, "teacher_quality"),
    ],
)
def test_data_unlike_chiles_are_noticed(town, students, schools, message):
    with pytest.warns(Notice, match=message):
        competition.equilibrium(
            Markets(town.students.assign(**students), town.schools.assign(**schools)), 1220, 0
        )


@pytest.mark.parametrize("table", ["students", "schools"])
def test_a_stray_location_is_named(town, table):
    frame = getattr(town, table)
    with pytest.raises(InputError, match=f"`{table}` has x = 5000.0 in row 7;.*km across"):
        replace(town, **{table: frame.assign(x=frame["x"].mask(frame.index == 7, 5000))})


def test_switching_is_condition_8_with_each_fee_chosen_directly():
    town = competition.simulate_markets(1, students=3000, schools=10)
    wide = replace(PUBLISHED_COSTS, sd_fixed=100_000)  # leaves every school in doubt
    result, schools = competition.equilibrium(town, 0, 200, costs=wide), town.schools
    fees, low = np.tile(schools["fee"].to_numpy(), (2, 1)), town.students["low_income"].to_numpy()
    fees[:, result.schools.index] = result.schools[["fee_low_income", "fee_high_income"]].T
    value, slope = utility_table(town.students, schools, fees)
    c1, c0, kappa = (linear(schools, getattr(wide, name)) for name in costs.EQUATIONS)

    def profit(fee, j, inside):
        own = value.copy()
        own[:, j] += slope * (fee * ~(low & inside) - np.where(low, *fees[:, j]))
        margin = np.where(low, 200 - 5.4 * c1[j], fee - c1[j]) if inside else fee - c0[j]
        return (margin * softmax(own, axis=1)[:, j]).sum()

    def best(j, inside):
        grid = np.geomspace(300, 40_000, 15)
        peak = grid[np.argmax([profit(fee, j, inside) for fee in grid])]
        return -minimize_scalar(lambda fee: -profit(fee, j, inside), bounds=(peak / 1.5, peak * 1.5)).fun

    exact = [norm.cdf((best(j, True) - best(j, False) - kappa[j]) / 100_000) for j in result.schools.index]
    expected = (exact - result.schools["participation"]).abs()
    np.testing.assert_allclose(result.schools["would_switch"], expected, atol=2e-3)
    assert expected.max() > 0.05 and f"{expected.mean():.0%} of voucher schools would switch" in repr(result)
