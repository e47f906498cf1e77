"""The likelihood ratio and the bootstrap, and what all three methods share."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from markets import COSTS, numbers, seeds
from scipy.optimize import brentq
from scipy.special import xlogy
from scipy.stats import chi2, norm, t
from test_inference import MARKET, from_students, sampled, specs, students

import voucher_welfare as vw
from voucher_welfare.inference.bootstrap import Bootstrap, stated_bootstrap
from voucher_welfare.inference.likelihood import Likelihood, stated_ratio
from voucher_welfare.inference.protocol import ask
from voucher_welfare.inference.resamples import bootstrap_errors
from voucher_welfare.model.parameters import take_up, welfare
from voucher_welfare.model.records import Records

ANY, LIKELIHOOD, Z = vw.Nonparametric(), Likelihood(), norm.ppf(0.975)
each_method = pytest.mark.parametrize(
    "how", [LIKELIHOOD, vw.Subsampling(draws=399), Bootstrap(draws=399)], ids=lambda how: how.name
)


def one_school(control, treated, sizes, voucher=3000):
    shares = [[0.85 - control, 0.15, control], [0.95 - treated, 0.05, treated]]
    return vw.Experiment.from_shares([4000], *shares, voucher, sizes)


def one_good(prices, buyers, people):
    prices, bought = np.array(prices, dtype=float), np.divide(buyers, people)
    return vw.Experiment.from_prices(np.c_[0 * prices, prices], np.c_[1 - bought, bought], people)


def binomial_interval(y, n):
    def excess(q):
        return 2 * (xlogy(y, y / n / q) + xlogy(n - y, (1 - y / n) / (1 - q))) - chi2.ppf(0.95, 1)

    return np.array([brentq(excess, y / n, edge) for edge in (1e-12, 1 - 1e-12)])


def statistic(market, spec, parameter, value):
    question = ask(market, spec, parameter)
    test = LIKELIHOOD.tester(replace(question, parts=()))[0](question)
    return test.statistic(value / parameter.scale)[0]


@settings(max_examples=10)
@given(seeds, specs, st.sampled_from(["benefit", "cost", "surplus"]))
def test_newtons_method_equals_the_conic_program(seed, spec, name):
    market, policy = sampled(seed)
    market = market.with_observed((market.shares + 0.01) / 1.05)
    parameter, elsewhere = welfare(market, policy, COSTS)[name], (market.shares + 0.03) / 1.15
    value = (
        vw.bounds(market.with_observed(elsewhere), policy, spec, COSTS, nearest=True).parameters[name].upper
    )
    expected = stated_ratio(market, spec, parameter, value)
    assert statistic(market, spec, parameter, value) == pytest.approx(expected, rel=0.01, abs=0.01)


@settings(max_examples=6)
@example(0, vw.OwnPrice(2), 3)  # the surplus moves by far less than its scale
@given(seeds, specs, st.sampled_from([3, 30, 300]))
def test_an_interval_holds_the_bounds_and_what_the_test_accepts(seed, spec, size):
    market, policy = sampled(seed, size)
    result = vw.bounds(market, policy, spec, COSTS, nearest=True, inference=LIKELIHOOD)
    for name, parameter in welfare(market, policy, COSTS).items():
        bound = result.parameters[name]
        lower, upper = bound.ci
        assert lower <= bound.lower + 1e-6 and bound.upper - 1e-6 <= upper
        for end, margin in (lower, lower - bound.lower), (upper, upper - bound.upper):
            if abs(margin) > 1:
                assert LIKELIHOOD.rejects(market, spec, parameter, end + 0.03 * margin)
                assert not LIKELIHOOD.rejects(market, spec, parameter, end - 0.01 * margin)


def test_a_rare_choice_in_a_small_arm():
    market = vw.Experiment.from_shares([4000], [1, 0, 0], [0.992, 0, 0.008], 3000, (10**6, 500))
    ci = vw.bounds(market, inference=LIKELIHOOD).cost.ci
    assert ci == pytest.approx(3000 * binomial_interval(4, 500), rel=0.005)
    lower, upper = vw.bounds(market, inference=Bootstrap()).cost.ci
    assert lower < 7 and upper > 45


def test_a_rare_choice_in_a_huge_arm():
    share = vw.demand_bounds(one_school(4e-6, 0.2, (10**6, 50)), vw.Voucher(0), [2], inference=LIKELIHOOD)
    assert share.ci == pytest.approx(binomial_interval(4, 10**6), rel=0.02)


def test_a_polynomial_cannot_gain_from_a_negative_share():
    market = one_good([100, 90, 80, 40, 0], [0, 0, 0, 20, 45], [50] * 5)
    fits = vw.specification_test(market, vw.Separable(3), LIKELIHOOD)
    question = ask(market, vw.Separable(3))
    shares = LIKELIHOOD.tester(question)[0](question).statistic()[1]
    assert shares.min() > -1e-3 and fits.pvalue > 0.01


@pytest.mark.parametrize(
    ("name", "profile"),
    [("bed_nets", (79.7, 115.8)), ("exxon_valdez", (42.0, 63.5)), ("cookstoves", (19.5, 22.9))],
)
def test_real_experiments_against_their_profile_intervals(name, profile):
    found = vw.bounds(getattr(vw.datasets, name)(), nearest=True, inference=LIKELIHOOD).benefit
    assert found.ci[0] == pytest.approx(profile[0], abs=0.1) and found.ci[1] > profile[1] - 0.1
    assert np.ptp(found.ci) - (found.upper - found.lower) < 1.3 * (
        np.ptp(profile) - (found.upper - found.lower)
    )


def test_the_specification_test_is_the_two_sample_test_when_one_restriction_fails():
    market = one_good([10, 5], [60, 45], [100, 100])
    pearson = 0.15**2 / (0.525 * 0.475 * 0.02)
    assert vw.specification_test(market, ANY, LIKELIHOOD).pvalue == pytest.approx(
        chi2.sf(pearson, 1), rel=0.01
    )
    result = vw.bounds(market, nearest=True, inference=LIKELIHOOD)
    assert result.notes[0].startswith("The specification is rejected") and np.ptp(result.benefit.ci) > 0.5


def test_tiny_arms_get_intervals_and_no_p_value():
    market = one_good(
        np.arange(40, 0, -1), np.random.default_rng(0).random(40) < np.linspace(0, 1, 40), [1] * 40
    )
    test = vw.specification_test(market, ANY, LIKELIHOOD)
    assert test.pvalue is None and "too few people" in test.reason and "no p-value" in repr(test)
    for how in LIKELIHOOD, Bootstrap(draws=39):
        lower, upper = vw.bounds(market, vw.Prices([0, 1]), inference=how).benefit.ci
        assert lower < 19.5 < upper


def test_large_mixtures_from_outside_agree_with_least_squares():
    dc, spec = vw.datasets.dc_osp(), vw.Separable(1)
    question = ask(dc, spec, welfare(dc, vw.Voucher(7500), COSTS)["benefit"])
    tester, found = LIKELIHOOD.tester(replace(question, parts=()))[0], []
    for outside in True, False:
        tester.args[0].from_outside = outside
        found.append(tester(question).statistic(2050 / question.scale)[0])
    assert found[0] == pytest.approx(found[1], rel=1e-3) and found[0] > 3


def test_order_and_currency_change_nothing():
    expected = numbers(vw.bounds(MARKET, inference=LIKELIHOOD))
    swapped = vw.Experiment.from_shares([8e9, 4e9], *MARKET.shares[:, [0, 1, 3, 2]], 3e9, MARKET.n)
    for market, rate in (from_students(students().assign(weight=7.5)), 1), (swapped, 1e6):
        np.testing.assert_allclose(
            numbers(vw.bounds(market, inference=LIKELIHOOD)) / rate, expected, atol=0.5
        )


@pytest.mark.parametrize("how", [LIKELIHOOD, Bootstrap(draws=39)], ids=lambda how: how.name)
@pytest.mark.parametrize("spec", [ANY, vw.Separable(2)], ids=str)
def test_a_parameter_that_is_always_zero(how, spec):
    odd = MARKET.with_observed(np.array([[0.70, 0.05, 0.15, 0.10], [0.50, 0.06, 0.26, 0.18]]))
    for policy, versus in (vw.Voucher(0), None), (vw.Voucher(3000), vw.Voucher(3000)):
        result = vw.bounds(odd, policy, spec, COSTS, versus, nearest=True, inference=how)
        assert np.abs(numbers(result)).max() < 0.01


def test_clusters_and_weights_give_the_sandwich_interval():
    rng, arm = np.random.default_rng(0), np.repeat([0, 1], 60)
    counts = np.array([rng.multinomial(50, rng.dirichlet(10 * MARKET.shares[z])) for z in arm])
    (village, choice), weights = np.nonzero(counts), rng.uniform(1, 2, 120)
    nobody = np.zeros(4, dtype=bool)
    market = MARKET.with_records(
        Records(2, nobody, arm[village], choice, weights[village], counts[counts > 0], village)
    )
    scores = (weights * (counts[:, 0] / 50 - market.shares[1, 0]))[arm == 1] / weights[arm == 1].sum()
    ci = vw.demand_bounds(market, None, [0], inference=LIKELIHOOD).ci
    assert np.ptp(ci) / 2 == pytest.approx(t.ppf(0.975, 59) * np.linalg.norm(scores), rel=0.03)
    assert bootstrap_errors(market, 3000, 0)[:, 4].std() == pytest.approx(np.linalg.norm(scores), rel=0.06)


def margin(how, market):
    return np.ptp(vw.demand_bounds(market, None, [2], inference=how).ci) / 2


@each_method
def test_strata_are_held_fixed(how):
    """The winners' take-up is 80% of 800 in one stratum and 30% of 200 in the other."""
    sizes, takes = np.array([200, 800, 800, 200]), np.array([0.5, 0.8, 0.05, 0.3])
    counts, cell = (
        np.round(sizes[:, None] * np.c_[0.9 - takes, [0.1] * 4, takes]).astype(int),
        np.arange(12) // 3,
    )
    records = Records(
        2, np.zeros(3, dtype=bool), cell % 2, np.arange(12) % 3, 1000 / sizes[cell], counts.ravel()
    )
    pooled = one_school(0.275, 0.55, (1000, 1000)).with_records(records)
    within = pooled.with_records(replace(records, stratum=cell // 2, strata=("A", "B")))
    expected = Z * np.sqrt(0.8 * 0.2 / 800 + 0.3 * 0.7 / 200) / 2
    assert (
        0.9
        < margin(how, within) / expected
        < {"likelihood": 1.15, "subsampling": 1.1, "bootstrap": 1.35}[how.name]
    )
    assert margin(how, within) < 0.97 * margin(how, pooled)


@each_method
@pytest.mark.parametrize("spec", [ANY, vw.Separable(2)], ids=str)
def test_a_sum_over_strata_has_the_margin_of_a_sum(how, spec):
    strata = [one_school(0.2, 0.5, (2000, 2000)), one_school(0.1, 0.4, (3000, 3000))]
    parts = [w * take_up(one, vw.Voucher(3000), one.participating) for w, one in zip((0.7, 0.3), strata)]
    [(lower, upper)], _ = replace(how, **{"draws": 99} if "draws" in how.options() else {}).joint_intervals(
        strata, spec, [parts]
    )
    expected = Z * np.sqrt(0.7**2 * 0.25 / 2000 + 0.3**2 * 0.24 / 3000)
    slack = {"likelihood": 0.01, "subsampling": 0.3, "bootstrap": 0.6}[how.name]
    assert (0.47 - lower, upper - 0.47) == pytest.approx((expected, expected), rel=slack)


def test_a_sum_over_a_lottery_and_a_single_good():
    strata = [one_school(0.2, 0.5, (2000, 2000)), one_good([10, 5], [200, 800], [2000, 2000])]
    parts = [take_up(one, vw.Prices(one.prices[1]), one.participating) for one in strata]
    [ci], _ = LIKELIHOOD.joint_intervals(strata, ANY, [parts])
    assert ci == pytest.approx(0.9 + Z * np.sqrt(0.49 / 2000) * np.array([-1, 1]), abs=0.001)


def test_a_ratio_by_inversion_is_the_ratio_of_two_proportions():
    market = one_good([10, 5], [2000, 5000], [10_000, 10_000])
    low, high = (take_up(market, vw.Prices(p), market.participating) for p in market.prices)
    upper = LIKELIHOOD.invert(market, ANY, lambda r: low - r * high, 0.4, 1.0)
    assert np.log(upper / 0.4) == pytest.approx(Z * np.sqrt(0.8 / 2000 + 0.5 / 5000), rel=0.06)
    assert LIKELIHOOD.invert(market, ANY, lambda r: (high, r), 0.5, 0.505) == 0.505


@each_method
def test_missing_choices_widen_the_interval_by_their_share(how):
    known = one_school(0.2, 0.5, (2000, 2000))
    market = replace(known, sets=np.ones((1, 3), dtype=bool)).with_observed(
        np.c_[0.9 * known.shares, [0.1, 0.1]]
    )
    ci = vw.demand_bounds(market, None, [2], inference=how).ci
    assert ci == pytest.approx((0.45 - 0.022, 0.55 + 0.022), abs=0.009 if how.name == "bootstrap" else 0.006)


def test_noise_in_small_arms_does_not_use_up_the_missing_choices():
    rng, demand = np.random.default_rng(0), np.linspace(0.2, 0.8, 100)
    truth = np.c_[0.8 * (1 - demand), 0.8 * demand, np.full(100, 0.2)]
    market = one_good(np.linspace(100, 0, 100), 10 * demand, [10] * 100)
    market = replace(market, sets=np.ones((1, 2), dtype=bool), offer=market.prices[-1])
    sample, worst = (
        market.with_observed(rng.multinomial(10, truth) / 10),
        vw.bounds(market.with_observed(truth)),
    )
    lower, upper = vw.bounds(sample, nearest=True, inference=LIKELIHOOD).benefit.ci
    assert lower < worst.benefit.lower and worst.benefit.upper < upper
    benefit = welfare(market, vw.Prices([0, 0]), vw.Costs())["benefit"]
    assert [LIKELIHOOD.rejects(sample, ANY, benefit, value) for value in (50, 70)] == [False, True]


@settings(max_examples=5)
@given(seeds, st.sampled_from([ANY, vw.Separable(2)]))
def test_the_bootstrap_equals_its_quadratic_programs(seed, spec):
    market, policy = sampled(seed)
    parameter, elsewhere = welfare(market, policy, COSTS)["surplus"], (market.shares + 0.05) / 1.25
    value = vw.bounds(market.with_observed(elsewhere), policy, spec, COSTS, nearest=True).surplus.upper
    question = ask(market, spec, parameter)
    test = Bootstrap(draws=19, seed=seed).tester(question)[0](question)
    found, centre = test.statistic(value / parameter.scale)
    stated, draws = stated_bootstrap(market, spec, parameter, value, bootstrap_errors(market, 19, seed))
    assert found == pytest.approx(stated, rel=5e-3, abs=2e-3)
    assert [*test.draws(centre)] == pytest.approx(np.sort(draws)[::-1], rel=5e-3, abs=2e-3)


@each_method
def test_settings(how):
    assert how.at_level(0.99).level == 0.99 and how.at_level(0.99).options().get("draws", 1999) == 1999
    with pytest.raises(vw.InputError, match="`level`"):
        how.at_level(1.0)
    with pytest.raises(vw.InputError, match="Pass `n="):
        how.check(replace(MARKET, n=None))
