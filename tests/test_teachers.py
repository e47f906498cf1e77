"""Properties and refusals of the teachers' model. Every market here is simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

from voucher_welfare import teachers
from voucher_welfare.support.checks import InputError, SolverError
from voucher_welfare.teachers import second_step
from voucher_welfare.teachers.first_step import not_identified
from voucher_welfare.teachers.graduates import OCCUPATIONS, Rules, occupations, offers, supply
from voucher_welfare.teachers.moments import Moments, centred_square, contributions, moment_variance
from voucher_welfare.teachers.profit import maximise
from voucher_welfare.teachers.samples import draw
from voucher_welfare.teachers.sorting import profit, split

TRUTH = teachers.example_parameters()
ONE_TYPE = teachers.example_parameters(types=1)
ECONOMY = teachers.simulated_markets(households=120, graduates=24, markets=2)
MARKET = split(ECONOMY)[0]
SHOCKS = [f"{name}.variance" for name in ("public_wage", "skill", "other_wage", "home")]


def at_prices(economy=ECONOMY, parameters=TRUTH, **options):
    return teachers.second_stage(economy, parameters, **({"tuition": 0.5, "skill_price": 2.5} | options))


@pytest.fixture(scope="module")
def sample():
    """Outcomes at one tuition in every market."""
    economy = teachers.simulated_markets(households=3000, graduates=900, markets=3)
    return draw(economy, ONE_TYPE.values, at_prices(economy, ONE_TYPE).markets, np.random.default_rng(0))


@given(st.floats(0, 5), st.floats(0, 1), st.floats(0.1, 3))
def test_revenue_falls_with_payments_at_the_legal_rates(paid, more, use):
    lost = teachers.net_revenue(9, paid, use) - teachers.net_revenue(9, paid + more, use)
    assert 0.05 * more - 1e-9 <= lost <= 0.87 * more + 1e-9


@given(st.lists(st.floats(0.01, 1.5), min_size=4, max_size=4), st.floats(0, 2))
def test_choice_probabilities_match_adaptive_quadrature(variances, log_price):
    values = ONE_TYPE.replace(dict(zip(SHOCKS, variances))).values
    _, _, means, sds = offers(values, MARKET.graduates, log_price)
    m, others = means[:, 0, 0], [0, 2, 3]

    def integrand(z):
        return np.exp(-z * z / 2) * norm.cdf((m[1] + sds[1] * z - m[others]) / sds[others]).prod()

    exact = quad(integrand, -8, 8, epsabs=1e-7)[0] / np.sqrt(2 * np.pi)
    assert occupations(values, MARKET.graduates, log_price)[1, 0] == pytest.approx(exact, abs=2e-5)


@settings(max_examples=10)
@given(st.floats(0, 0.5), st.floats(0, 3), st.floats(0, 2), st.floats(0.02, 0.8))
def test_supply_under_any_rules_matches_brute_force(rise, pay, least, variance):
    values, people = ONE_TYPE.replace({"skill.variance": variance}).values, MARKET.graduates
    skill, _, means, sds = offers(values, people, 1.0)
    shocks = sds[:, None, None] * np.random.default_rng(0).normal(size=(4, 20_000, skill.size))
    log_s, utility = skill + shocks[1], means + shocks
    utility[0] += np.log1p(rise) + pay * (log_s - np.average(skill[0], weights=people["weight"]))
    utility[:2, np.exp(log_s) < least] = -np.inf
    job = utility.argmax(axis=0)
    draws = np.array([x * (job == j) for x in (1, np.exp(log_s)) for j in (0, 1)]) @ people["weight"]
    error = abs(draws.mean(axis=1) - supply(values, people, 1.0, Rules(rise, pay, least)))
    assert (error < 4.5 * draws.std(axis=1) / np.sqrt(20_000) + 1e-4 * people["weight"].sum()).all()


@settings(max_examples=8)
@given(st.floats(0, 20), st.floats(0.27, 0.85), st.floats(0.3, 3), st.floats(0, 1.2))
def test_the_chosen_prices_beat_a_grid(weight, cap, shock, least):
    values = TRUTH.replace({"consumption.const": weight}).values
    market = replace(MARKET, cap=cap, cost_shock=shock, rules=Rules(minimum_skill=least))

    def earned(tuitions, price):
        staff = supply(values, market.graduates, np.log(price), market.rules)
        return max(profit(market, values, p, np.log(price), staff) for p in tuitions)

    tuition, price = maximise(values, market)
    assert market.voucher <= tuition <= cap
    grid = max(earned(np.linspace(0.27, cap, 20), r) for r in np.geomspace(1, 8, 30))
    assert earned([tuition], price) >= grid - 1e-10


def test_names_order_and_split_rows_change_nothing():
    def relabel(frame):
        return frame.assign(market=frame.market.map({1: "b", 2: "a"})).iloc[::-1]

    halves = [pd.concat([x.assign(weight=x.weight / 2)] * 2) for x in (ECONOMY.households, ECONOMY.graduates)]
    other = teachers.Economy(*map(relabel, (ECONOMY.markets, *halves)))
    ours, theirs = at_prices(skill_price={1: 2, 2: 3}), at_prices(other, skill_price={"b": 2, "a": 3})
    np.testing.assert_allclose(ours.overall, theirs.overall)
    np.testing.assert_allclose(ours.markets, theirs.markets.loc[["b", "a"]])
    assert "simulated" in repr(ours) and "simulated" not in repr(theirs)


def test_the_gap_is_between_the_quarters_of_a_simulated_sample():
    economy = teachers.simulated_markets(households=100_000, graduates=40, markets=2)
    result = at_prices(economy)
    homes = draw(economy, TRUTH.values, result.markets, np.random.default_rng(0)).households
    low, high = np.quantile(homes.income, [0.25, 0.75], weights=homes.weight, method="inverted_cdf")
    quarters = homes[homes.income < low], homes[homes.income > high]
    poor, rich = (np.average(x.score, weights=x.weight) for x in quarters)
    assert result.overall.achievement_gap == pytest.approx(rich - poor, abs=0.025)


def test_a_fourth_type_like_the_first_changes_nothing():
    fourth = {name.replace("type2", "type4"): 0.0 for name in TRUTH.values if name.endswith("type2")}
    four = TRUTH.replace(fourth | {"graduate_share.type4": 0.1, "household_share.type4": 0.1})
    np.testing.assert_allclose(at_prices(parameters=four).overall, at_prices().overall)


def test_workers_do_not_change_the_answer(sample):
    alone, together = (teachers.equilibrium(ECONOMY, TRUTH, jobs=jobs).to_frame() for jobs in (1, 2))
    pd.testing.assert_frame_equal(alone, together, check_exact=True)
    hold = [name for name in ONE_TYPE.values if not name.startswith(("cost.", "taste.const", "skill.age"))]
    alone, together = (teachers.estimate(sample, ONE_TYPE, hold=hold, jobs=jobs).table for jobs in (1, 2))
    pd.testing.assert_frame_equal(alone, together)


def test_the_users_tables_are_left_alone():
    markets = ECONOMY.markets.drop(columns="cost_shock")
    economy = teachers.Economy(markets, ECONOMY.households, ECONOMY.graduates)
    markets.loc[0, "cap"] = 9.0
    assert "cost_shock" not in markets and economy.markets.cap[0] < 1


def test_no_reform_changes_nothing():
    table = teachers.counterfactual(ECONOMY, TRUTH, teachers.Reform()).to_frame()
    assert (table.nunique(axis=1) == 1).all()


@pytest.mark.parametrize(
    ("change", "outcome", "sign"),
    [
        ({"voucher": 0.4}, "voucher_share", 1),
        ({"cap": 0.35}, "mean_payment", -1),
        ({"public_raise": 0.2}, "public_teachers", 1),
        ({"skill_pay": 0.5}, "public_skill", 1),
        ({"minimum_skill": 1.0}, "public_teachers", -1),
    ],
)
def test_each_reform_acts_and_responding_pays(change, outcome, sign):
    result = teachers.counterfactual(ECONOMY, TRUTH, teachers.Reform(**change))
    before, fixed, after = (x.markets for x in vars(result).values())
    assert (sign * (fixed[outcome] - before[outcome]) > 0).all()
    assert (fixed.skill_price == before.skill_price).all() and (after.profit >= fixed.profit - 1e-12).all()


def test_the_variance_is_the_sum_of_centred_contributions(sample):
    moments = Moments(sample)
    values = {**ONE_TYPE.values, **dict.fromkeys(moments.prices, 1.2)}  # wrong prices, so centring matters
    stratum, gaps = moments.deviations(values)[0]
    n = len(sample.graduates)
    each = (stratum.cells.toarray() * gaps).reshape(stratum.cells.shape[0], -1, n).sum(axis=1)
    ours = moment_variance(moments, values)
    np.testing.assert_allclose(ours[: len(each), : len(each)], n * np.cov(each, bias=True), atol=1e-9)


def test_the_variance_counts_which_graduates_were_sampled():
    """Against redrawing the graduates, for the households' moment that this moves most."""
    economy = teachers.simulated_markets(households=4000, graduates=120, markets=1)
    values = ONE_TYPE.replace({"voucher_score.voucher_skill": 3, "voucher_score.const": -5.5})
    sample = draw(economy, values.values, at_prices(economy, values).markets, np.random.default_rng(0))
    moments, values = Moments(sample), {**values.values, "log_price.0": np.log(2.5)}
    _, (homes, gaps) = moments.deviations(values)
    own = np.diag(centred_square(contributions(homes, gaps)))
    added = np.diag(moment_variance(moments, values))[-len(own) :] - own
    people, rng, redrawn = moments.graduates.people, np.random.default_rng(1), []
    for _ in range(400):
        moments.by_market = (people["weight"] * rng.multinomial(120, np.full(120, 1 / 120)))[:, None]
        redrawn.append(moments(values)[-len(own) :][added.argmax()])
    assert added.max() > 5 * own[added.argmax()]
    assert np.var(redrawn) == pytest.approx(added.max(), rel=0.25)


def test_the_cells_are_those_of_the_supplement():
    """C6 counts 286 and 321, and ours add 12 and 16."""
    economy = teachers.simulated_markets(households=20_000, graduates=20_000)
    economy, rng = edited("markets", economy, tuition=0.5), np.random.default_rng(0)
    sector, job = rng.choice(OCCUPATIONS[:2], 20_000), rng.choice(OCCUPATIONS, 20_000)  # fills every cell
    economy = edited("households", economy, sector=sector, score=0, payment=0, education=rng.random(20_000))
    moments = Moments(edited("graduates", economy, occupation=job, wage=1))
    assert (moments.graduates.cells.shape[0], moments.homes.cells.shape[0]) == (286 + 12, 321 + 16)


def test_one_vague_type_parameter_takes_all_that_depends_on_its_samples_types():
    named = [
        "skill.type2",
        "graduate_share.type2",
        "home.type2",
        "home.const",
        "home.variance",
        "log_price.0",
    ]
    kept = ["home.age", "taste.type2", "taste.const", "fellowship.const"]
    vague = not_identified(named + kept, np.r_[3, np.full(9, 0.1)])
    assert vague.tolist() == [True] * 6 + [False] * 4


def test_one_fee_everywhere_leaves_its_coefficient_unidentified(sample):
    gaps = sample.graduates.assign(wage=sample.graduates.wage.where(sample.graduates.index % 7 > 0))
    fit = teachers.estimate(replace(sample, graduates=gaps), ONE_TYPE, hold="home.variance")
    for name in "fellowship.const", "fellowship.fee":
        assert name in fit.unidentified and name not in fit.to_frame().index
        assert np.isnan(fit.parameters.to_frame().value[name])
    assert fit.held == ("home.variance",) and "home.variance" not in fit.table.index
    assert fit.table.estimate["fellowship.primary"] == pytest.approx(0.03, abs=0.004)
    guessed, given = at_prices(sample, fit.parameters).notes[-2:]
    assert "fellowship.fee" in guessed and "home.variance, cost.pupil" in given
    assert "cost.pupil" not in fit.parameters.replace({"cost.pupil": 0.1}).assumed
    with pytest.raises(InputError, match="6 or more"):
        teachers.estimate_costs(fit)


def test_households_at_schools_that_they_cannot_afford_are_counted(sample):
    homes = sample.households
    poor = homes.index.isin(homes.index[homes.sector == "voucher"][:3])
    hold = [name for name in ONE_TYPE.values if not name.startswith(("cost.", "taste.const"))]
    fit = teachers.estimate(
        edited("households", sample, income=homes.income.mask(poor, 0.01)), ONE_TYPE, hold=hold
    )
    assert "cannot explain 3 voucher households" in repr(fit)


def test_the_likelihood_recovers_a_cost_of_enrolment_that_prices_reveal():
    """Profit is -r - shock (c1 b + c3 k) / r, whose peak has a closed form; b and k differ by market."""
    rng, count = np.random.default_rng(0), 100
    b, k, shocks = rng.uniform(0, 6, count), rng.uniform(0.2, 2, count), rng.lognormal(0, 0.3, count)
    r = np.sqrt(shocks * (0.3 * b + 0.5 * k))[:, None] * np.exp(second_step.OFFSETS)
    tables = np.stack([-r, b[:, None] / r, 0 * r, k[:, None] / r], axis=-1)[:, :, None]
    changes = (tables[:, 21] - tables[:, 19]).repeat(2, axis=1)  # no error from a first step
    start, free = np.array([0.15, 0, 1.0, 0.2]), np.array([True, False, True, True])
    x, error = second_step.fit_costs(tables, changes, [MARKET] * count, start, free)
    assert (abs(x - [0.3, 0, np.log(0.5), np.log(0.09)])[free] < 3 * error[free]).all()
    assert error[0] < 0.05


def test_a_tuition_that_the_model_would_not_choose_is_named():
    prices = teachers.equilibrium(ECONOMY, TRUTH).markets
    tasks = zip(split(ECONOMY), np.log(prices.skill_price))
    tables = np.array([second_step.tabulate(TRUTH.values, task) for task in tasks])
    costs = np.array([TRUTH.values[name] for name in second_step.COSTS])
    assert not second_step.tuition_notes(tables, costs, edited("markets", tuition=prices.tuition.to_numpy()))
    (note,) = second_step.tuition_notes(tables, costs, edited("markets", tuition=[prices.tuition[1], 0.3]))
    assert note.endswith("markets: 2.")


def test_a_very_high_cap_is_no_cap_and_is_not_tabulated():
    def peak(cap):
        market = replace(MARKET, cap=cap)
        tuition, price = maximise(TRUTH.values, market)
        x = np.log(price)
        return market, x, profit(market, TRUTH.values, tuition, x, supply(TRUTH.values, market.graduates, x))

    market, centre, earned = peak(1e4)
    assert earned == pytest.approx(peak(5)[2], rel=0.01)
    table = second_step.tabulate(TRUTH.values, (market, centre))
    with pytest.raises(SolverError, match="lower the cap"):
        second_step.check_table(TRUTH.values, (market, centre, table))
    market, centre, _ = peak(1)
    second_step.check_table(
        TRUTH.values, (market, centre, second_step.tabulate(TRUTH.values, (market, centre)))
    )


def edited(table, economy=ECONOMY, **columns):
    return replace(economy, **{table: getattr(economy, table).assign(**columns)})


def reform(**change):
    return teachers.counterfactual(ECONOMY, TRUTH, teachers.Reform(**change))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: teachers.net_revenue(1, "a", 1), "mean_payment"),
        (lambda: teachers.net_revenue([1, 2], [1, 2, 3], 1), "one shape"),
        (lambda: teachers.net_revenue(1, 1, 0), "`use` is 0"),
        (lambda: replace(ECONOMY, households=ECONOMY.households.drop(columns="weight")), "column 'weight'"),
        (lambda: replace(ECONOMY, graduates=ECONOMY.graduates[::2]), "market = 2 in row 1"),
        (lambda: replace(ECONOMY, markets=[1]), "must be a DataFrame"),
        (lambda: edited("households", income=np.nan), "income = nan in row 0"),
        (lambda: edited("households", market=7), "a name in `markets`"),
        (lambda: edited("graduates", female="yes"), "give 0 or 1"),
        (lambda: edited("markets", market=1), "each market once"),
        (lambda: TRUTH.replace(0.3), "by name"),
        (lambda: TRUTH.replace({"cost.pupil": -1}), "0 or more"),
        (lambda: TRUTH.replace({"skill.age": np.inf}), "finite"),
        (lambda: TRUTH.replace({"graduate_share.type4": 0.1}), "missing: public_job.type4"),
        (lambda: at_prices(parameters=TRUTH.values), "teachers.Parameters"),
        (lambda: at_prices(parameters=TRUTH.replace({"home.variance": 1e-9})), "too unequal"),
        (lambda: at_prices(tuition=0.1), "between the voucher"),
        (lambda: at_prices(skill_price={1: 2}), "differs at market 2"),
        (lambda: at_prices(skill_price=1e4), "public sector of market 1 is empty"),
        (lambda: at_prices(edited("households", income=0.01)), "it has no pupils"),
        (lambda: teachers.equilibrium(ECONOMY, TRUTH, method="quartic"), "`method`"),
        (lambda: reform(minimum_skill=100), "is empty"),
        (lambda: reform(voucher=2), "below the voucher"),
        (lambda: reform(skill_pay=-1), "`skill_pay`"),
        (lambda: teachers.estimate(ECONOMY, TRUTH), "no column 'tuition'"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("table", "columns", "message"),
    [
        ("households", {"sector": "public"}, "voucher sector is empty"),
        ("households", {"sector": "private"}, "sector = 'private' in row 0"),
        ("graduates", {"wage": 0}, "wage = 0"),
        ("markets", {"tuition": 5}, "between the voucher and the cap"),
    ],
)
def test_bad_outcomes_are_named(sample, table, columns, message):
    with pytest.raises(InputError, match=message):
        teachers.estimate(edited(table, sample, **columns), ONE_TYPE)


def test_no_convergence_is_an_error(sample):
    for name in "max_iterations", "iterations":
        with pytest.raises(SolverError, match="did not converge in 2 "):
            teachers.estimate(sample, ONE_TYPE.replace({"other_wage.const": 2.0}), **{name: 2})
    with pytest.raises(SolverError, match="No equilibrium"):
        teachers.equilibrium(ECONOMY, TRUTH.replace({"cost.class_size": 1e-15}))


@pytest.mark.parametrize(
    "call",
    [
        lambda e: teachers.equilibrium(e, TRUTH),
        lambda e: teachers.counterfactual(e, TRUTH, teachers.Reform(public_raise=0.1)),
        lambda e: teachers.second_stage(e, TRUTH, tuition=e.markets.cap.min(), skill_price=2.5),
    ],
)
def test_dollars_with_the_example_parameters_are_refused(call):
    markets = {name: 200 * ECONOMY.markets[name] for name in ("voucher", "cap", "use")}
    for economy in edited("households", income=200 * ECONOMY.households.income), edited("markets", **markets):
        with pytest.raises(InputError, match="one unit of money"):
            call(economy)


def test_dollars_with_parameters_in_dollars_give_the_same_sorting():
    rate, values = 200, TRUTH.values
    logs = ("public_wage.const", "other_wage.const", "home.const")
    changes = {name: values[name] + np.log(rate) for name in logs}
    powers = dict.fromkeys([f"fellowship.{x}" for x in ("const", "primary", "family_size", "rural")], 1)
    for score in "public_score", "voucher_score":
        powers |= {f"{score}.per_head": -1, f"{score}.per_head_squared": -2}
    changes |= {name: values[name] * float(rate) ** power for name, power in powers.items()}
    economy = edited("markets", **{name: rate * ECONOMY.markets[name] for name in ("voucher", "cap", "use")})
    economy = edited("households", economy, income=rate * ECONOMY.households.income)
    ours = at_prices(economy, TRUTH.replace(changes), tuition=0.5 * rate, skill_price=2.5 * rate).overall
    assert ours.achievement == pytest.approx(at_prices().overall.achievement)
    assert ours.spending == pytest.approx(rate * at_prices().overall.spending)


def test_spending_is_what_a_simulated_population_is_paid():
    economy = teachers.simulated_markets(households=20_000, graduates=20_000, markets=1)
    result = at_prices(economy, ONE_TYPE)
    drawn = draw(economy, ONE_TYPE.values, result.markets, np.random.default_rng(0))
    staff, homes = drawn.graduates.query("occupation == 'public'"), drawn.households
    users = homes.query("sector == 'voucher'")
    paid = np.average(users.payment, weights=users.weight)
    voucher = 0.27 - 0.1 * max(paid - 0.065, 0) - 0.2 * max(paid - 0.13, 0) - 0.35 * max(paid - 0.26, 0)
    counted = np.array([staff.wage @ staff.weight, voucher * users.weight.sum()]) / homes.weight.sum()
    np.testing.assert_allclose(result.overall[["public_wages", "voucher_spending"]], counted, rtol=0.04)


def test_only_invented_values_are_called_invented():
    own = replace(ECONOMY, simulated=False)
    assert "invented" in repr(at_prices(own, teachers.Parameters(dict(TRUTH.values))))
    assert "invented" in teachers.approximation_gap(own, ONE_TYPE).attrs["notes"][0]
    changed = teachers.Parameters({name: 0.99 * x for name, x in TRUTH.values.items()})
    assert "invented" not in repr(at_prices(own, changed))
