"""The specifications that go beyond the paper, and the demands that attain the bounds."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markets import COSTS, assert_inside, assert_same, many_arms, numbers, people_market, random_policy, seeds
from scipy.special import logsumexp, softmax

import voucher_welfare as vw
from voucher_welfare.model.parameters import evaluate, path, welfare
from voucher_welfare.solve.curves import BernsteinBasis, GridCurves, best_by_highs

CONTROL, TREATED = [0.9, 0.02, 0.03, 0.03, 0.02], [0.29, 0.01, 0.3, 0.35, 0.05]
THREE = vw.Experiment.from_shares([2000, 5000, 7000], CONTROL, TREATED, 7500)
QUASILINEAR = vw.Nonparametric(income_effects=False, max_cells=40)
NEW = [vw.Separable(2, None), vw.Separable(4, None), vw.OwnPrice(3, None), vw.Separable(None), QUASILINEAR]
NEW += [vw.Nonseparable(2, 6, inner=True)]


@pytest.mark.parametrize("engine", ["auto", "cvxpy"])
@pytest.mark.parametrize(
    ("spec", "expected", "within"),
    [
        (vw.Separable(2), [965.8, 2184.4], 0.05),
        (vw.Separable(3), [713.9, 2466.7], 0.05),
        (vw.Separable(2, grid=None), [1096, 2043], 0.5),
        (vw.Separable(3, grid=None), [818, 2353], 0.5),
        (vw.Separable(degree=None), [350, 2890], 0.005),
        (QUASILINEAR, [350, 2700], 0.005),
    ],
    ids=str,
)
def test_values_from_an_independent_implementation(spec, expected, within, engine):
    assert numbers(vw.bounds(THREE, spec=spec, engine=engine))[0] == pytest.approx(expected, abs=within)


@pytest.mark.parametrize("spec", NEW, ids=str)
@settings(max_examples=6)
@given(seeds, st.booleans())
def test_fast_form_equals_the_statement(spec, seed, lottery):
    rng = np.random.default_rng(seed)
    market = many_arms(rng, spread_evenly=isinstance(spec, vw.OwnPrice))
    if lottery and not isinstance(spec, vw.OwnPrice):
        market, _ = people_market(rng, 3, step=rng.choice([1, 2000]), size=3000)
    one, other = (vw.Prices(market.baseline * rng.choice([0, 0.3, 0.5, 1], len(market.labels))) for _ in "12")
    assert_same(
        *(vw.bounds(market, one, spec, versus=other, engine=name) for name in ("auto", "cvxpy")), 0.05
    )


@settings(max_examples=12)
@given(seeds, st.integers(1, 4), st.integers(4, 9))
def test_nestings(seed, degree, grid):
    rng = np.random.default_rng(seed)
    market, _ = people_market(rng, 3, size=3000)
    policy, versus = random_policy(rng, market), rng.choice([None, vw.Voucher(market.voucher)])

    def solve(spec):
        return vw.bounds(market, policy, spec, COSTS, versus)

    smooth, separable, anything = map(
        solve, [vw.Separable(degree, None), vw.Separable(None), vw.Nonparametric()]
    )
    assert_inside(smooth, solve(vw.Separable(degree, grid)))
    assert_inside(smooth, separable)
    assert_inside(separable, anything)
    assert_inside(solve(QUASILINEAR), anything)
    assert_inside(solve(vw.Nonseparable(degree, grid, inner=True)), solve(vw.Nonseparable(degree, 11)))


def known_demand(spec, rng, baseline):
    """A demand that satisfies `spec`, built without the package's own descriptions of it."""
    count = len(baseline)
    if spec == QUASILINEAR:  # a mixture of logits
        tastes = rng.normal(0, 1.5, (5, count))
        return lambda p: softmax(tastes - p / 2000, axis=1).mean(axis=0)
    evenly = isinstance(spec, vw.OwnPrice)
    flow = rng.uniform(size=(1 if evenly else count, count)) * (1 - np.eye(count)) / count**2
    bend, mixed = rng.uniform(size=(1 if evenly else count, count)), rng.uniform(size=(count, count))

    def demand(p):
        x = p / np.maximum(baseline, 1)
        shape = bend * x**spec.degree + (1 - bend) * x if spec.degree else (x ** (8 * bend + 0.3)).round(12)
        moved = flow * shape
        if isinstance(spec, vw.Nonseparable):
            moved = moved * (1 - 0.5 * mixed * x[:, None] * (x > 0)) * 0.5 + 0.5 * flow * x
        return 1 / count + moved.sum(axis=1) - moved.sum(axis=0)

    return demand


@pytest.mark.parametrize("spec", [*NEW[:-1], vw.Nonseparable(2, 8)], ids=str)
@settings(max_examples=4)
@given(seeds)
def test_truth_is_inside_for_every_amount(spec, seed):
    rng = np.random.default_rng(seed)
    baseline = np.r_[0, 0, rng.uniform(1000, 9000, 3)]
    demand = known_demand(spec, rng, baseline)
    shares = [demand(np.maximum(baseline - amount, 0)) for amount in (0, 4000)]
    market = vw.Experiment.from_shares(baseline[2:], *shares, 4000)
    for policy in map(vw.Voucher, range(0, 10_001, 1250)):
        truth = [evaluate(one, baseline, demand) for one in welfare(market, policy, COSTS).values()]
        lower, upper = numbers(vw.bounds(market, policy, spec, COSTS)).T
        assert (lower - 0.05 <= truth).all() and (truth <= upper + 0.05).all()


def test_no_income_effects_contains_the_log_sum():
    baseline, tastes = np.array([0, 0, 3000, 8000]), np.array([1, -1, 0.5, 2])
    shares = [softmax(tastes - np.maximum(baseline - amount, 0) / 2000) for amount in (0, 4000)]
    market = vw.Experiment.from_shares(baseline[2:], *shares, 4000)
    for amount in 2000, 4000, 7000:
        after, before = (logsumexp(tastes - np.maximum(baseline - a, 0) / 2000) for a in (amount, 0))
        benefit = vw.bounds(market, vw.Voucher(amount), QUASILINEAR).benefit
        assert benefit.lower < 2000 * (after - before) < benefit.upper


@pytest.mark.parametrize("spec", [*NEW, vw.Nonparametric(), vw.Nonseparable(3)], ids=str)
@pytest.mark.parametrize("end", ["lower", "upper"])
def test_attaining_demand_fits_meets_the_restrictions_and_gives_the_bound(spec, end):
    market = vw.Experiment.from_shares([3000, 8000], [0.35, 0.3, 0.2, 0.15], [0.25, 0.2, 0.3, 0.25], 5000)
    policy, base = vw.Voucher(6000), market.baseline
    demand = vw.attaining_demand(market, policy, spec, COSTS, end=end)
    np.testing.assert_allclose([demand(prices) for prices in market.prices], market.shares, atol=1e-7)

    cut, a = policy.cut(market), np.arange(5, 6000, 10.0)
    along = np.array([demand(prices) for prices in path(base, cut, a)])
    benefit = 10 * (along * (cut > a[:, None])).sum()
    cost = demand(policy) @ [5355, 0, 3200, 6200] - 5355 * 0.35
    assert benefit - cost == pytest.approx(
        getattr(vw.bounds(market, policy, spec, COSTS).surplus, end), abs=0.05
    )
    assert demand.value == pytest.approx(benefit - cost, abs=0.05)

    if isinstance(spec, vw.Nonparametric):
        assert along.min() > -1e-7 and np.diff(along[:, :2], axis=0).min() > -1e-7
        with pytest.raises(vw.InputError, match="only at the arms"):
            demand([0, 0, 1234, 0])
        return
    x = np.linspace(0, 1, 5 if spec.grid == 4 else 14)
    q = np.array([[demand([0, 0, 3000 * u, 8000 * v]) for v in x] for u in x])
    assert q.min() > -1e-7 and np.allclose(q.sum(axis=2), 1)
    assert np.diff(q, axis=0)[..., [0, 1, 3]].min() > -1e-7 and np.diff(q, axis=1)[..., :3].min() > -1e-7


@pytest.mark.parametrize("spec", NEW, ids=str)
def test_each_works_with_nearest_and_inference(spec):
    control, treated = [0.35, 0.1, 0.3, 0.25], [0.33, 0.11, 0.3, 0.26]
    market = vw.Experiment.from_shares([3000, 8000], control, treated, 5000, n=(400, 400))
    result = vw.bounds(
        market, vw.Voucher(3000), spec, COSTS, nearest=True, inference=vw.Subsampling(draws=19)
    )
    lower, upper, ci_lower, ci_upper = numbers(result).T
    assert result.distance > 0 and (ci_lower < lower).all() and (upper < ci_upper).all()
    assert ("too narrow" in str(result)) == ("inner" in str(spec))


@pytest.mark.parametrize("seed", range(6))
def test_nearest_shares_on_a_curved_edge(seed):
    """With no grid the dual prices can be infinite there; a fine grid gives nearly the same bounds."""
    rng = np.random.default_rng(seed)
    market = vw.Experiment.from_shares([2000, 5000, 9000], *rng.dirichlet(np.ones(5), 2), 3000)
    exact, fine = (
        vw.bounds(market, vw.Voucher(2500), vw.OwnPrice(3, grid=grid), nearest=True).benefit
        for grid in (None, 4000)
    )
    assert np.allclose([exact.lower, exact.upper], [fine.lower, fine.upper], atol=1)


@pytest.mark.parametrize("degree", [6, 8])
def test_the_best_curves_of_a_high_degree_match_a_solver(degree):
    curves = GridCurves(BernsteinBasis(degree, True), vw.Nonseparable(degree, grid=8).grid_powers())
    scores = np.random.default_rng(degree).normal(size=(12, (degree + 1) ** 2))
    ours = curves.best(scores, np.full(12, -np.inf), exact=True)
    theirs = [best_by_highs(row, curves.G, curves.E) @ row for row in scores]
    assert np.allclose((ours * scores).sum(axis=1), theirs, rtol=1e-6)
    assert (ours @ curves.G.T).min() > -1e-7
