"""Properties of the bounds on random synthetic markets."""

from dataclasses import dataclass
from itertools import permutations, product

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markets import (
    COSTS,
    assert_inside,
    assert_same,
    many_arms,
    numbers,
    people_market,
    random_policy,
    seeds,
    true_values,
)

import voucher_welfare as vw
from voucher_welfare.model.parameters import welfare
from voucher_welfare.specs.partition import make_partition

SPECS = [vw.Nonparametric(), vw.OwnPrice(2), vw.Separable(2), vw.Nonseparable(3)]
kinds = st.sampled_from([vw.OwnPrice, vw.Separable, vw.Nonseparable])


@given(seeds, st.integers(1, 5), st.sampled_from([0.01, 500]))
def test_truth_is_inside_the_nonparametric_bounds(seed, schools, step):
    rng = np.random.default_rng(seed)
    market, people = people_market(rng, schools, step)
    one, other = random_policy(rng, market, step), random_policy(rng, market, step)
    truth = true_values(market, people, one)
    for versus, value in (None, truth), (other, truth - true_values(market, people, other)):
        lower, upper = numbers(vw.bounds(market, one, vw.Nonparametric(max_cells=40), COSTS, versus)).T
        assert (lower - 0.01 <= value).all() and (value <= upper + 0.01).all()


@given(seeds, st.integers(1, 8))
def test_status_quo_has_its_closed_form(seed, schools):
    market, _ = people_market(np.random.default_rng(seed), schools, step=0.01)
    cut, benefit = market.baseline - market.prices[1], vw.bounds(market).benefit
    assert benefit.lower == pytest.approx(cut @ market.shares[0], abs=1e-4)
    assert benefit.upper == pytest.approx(cut.max() * market.shares[1, cut > 0].sum(), abs=1e-4)


@given(seeds, st.integers(1, 6))
def test_partition_satisfies_26_and_covers_each_path(seed, schools):
    rng = np.random.default_rng(seed)
    market, _ = people_market(rng, schools, step=250, size=10)
    policies = [random_policy(rng, market, 250) for _ in range(2)]
    cells = make_partition(market, list(welfare(market, policies[0], COSTS, policies[1]).values()))
    assert not cells.capped
    for j in range(len(market.labels)):
        for (a, b), (c, d) in permutations(set(zip(cells.low[:, j], cells.high[:, j])), 2):
            assert b <= c or d <= a
    for cut in (policy.cut(market) for policy in policies):
        mine = cells.pieces.get(cut.tobytes(), slice(0))
        assert np.allclose((cells.high[mine] - cells.low[mine]).sum(axis=0), cut)


@settings(max_examples=15)
@given(seeds, st.integers(1, 3))
def test_reduced_program_equals_the_full_one(seed, schools):
    rng = np.random.default_rng(seed)
    market, _ = people_market(rng, schools, step=2000)
    one, other = random_policy(rng, market, 2000), random_policy(rng, market, 2000)
    reduced, full = (
        vw.bounds(market, one, s, COSTS, other) for s in (vw.Nonparametric(), vw.FullNonparametric())
    )
    assert_same(reduced, full)


@given(seeds)
def test_a_capped_partition_says_so_and_only_widens(seed):
    rng = np.random.default_rng(seed)
    market, _ = people_market(rng, 3, step=250)
    one, other = random_policy(rng, market, 250), random_policy(rng, market, 250)
    exact, capped = (vw.bounds(market, one, vw.Nonparametric(max_cells=n), COSTS, other) for n in (200, 1))
    assert_inside(exact, capped)
    assert "capped" not in str(exact)
    assert "capped" in str(capped) or np.allclose(numbers(exact), numbers(capped))


@settings(max_examples=40)
@given(seeds, kinds, st.integers(1, 4), st.integers(4, 7), st.integers(1, 4))
def test_fast_form_equals_the_statement_in_lotteries(seed, kind, degree, grid, schools):
    rng = np.random.default_rng(seed)
    market, _ = people_market(rng, schools, step=rng.choice([1, 2000]))
    arguments = market, random_policy(rng, market), kind(degree, grid), COSTS, random_policy(rng, market)
    fast, stated = (vw.bounds(*arguments, nearest=True, engine=engine) for engine in ("auto", "cvxpy"))
    assert_same(fast, stated)


@given(seeds, kinds, st.integers(1, 3))
def test_fast_form_equals_the_statement_with_any_arms(seed, kind, degree):
    rng = np.random.default_rng(seed)
    market = many_arms(rng, spread_evenly=kind is vw.OwnPrice)
    fast, stated = (
        vw.bounds(market, vw.Prices(market.baseline / 3), kind(degree), engine=engine)
        for engine in ("auto", "cvxpy")
    )
    assert not fast.is_empty
    assert_same(fast, stated)


def on_the_whole_grid(market, policy, degree, interactions):
    """Benefit bounds from AS or NS as printed, with (2), (14) and (15) at every point of the grid."""
    tuition, schools, count = market.tuition, len(market.tuition), len(market.labels)

    def terms(j, x):
        own = range(degree + 1) if interactions and j >= 2 else [0]
        rivals = [m for m in range(schools) if not (interactions and m == j - 2)]
        return np.array([x[j - 2] ** k * x[m] ** e for m in rivals for k in own for e in range(degree + 1)])

    alpha = [cp.Variable(len(terms(j, tuition))) for j in range(count)]

    def q(j, points):
        return np.array([terms(j, x) for x in points]) @ alpha[j]

    grid = np.array(list(product(np.linspace(0, 1, 5), repeat=schools)))
    constraints = [sum(q(j, grid) for j in range(count)) == 1]
    for j in range(count):
        constraints += [q(j, grid) >= 0, q(j, market.prices[:, 2:] / tuition) == market.shares[:, j]]
        for m in set(range(schools)) - {j - 2}:
            below = grid[grid[:, m] < 1]
            constraints.append(q(j, below + np.eye(schools)[m] / 4) >= q(j, below))
    cut, benefit = policy.cut(market)[2:], 0
    for j in range(schools):
        a = (np.arange(2000) + 0.5) / 2000 * cut[j]
        benefit += cut[j] * cp.mean(q(j + 2, np.minimum(1, (tuition - cut + a[:, None]) / tuition)))
    problems = [cp.Problem(sense(benefit / 1000), constraints) for sense in (cp.Minimize, cp.Maximize)]
    return [1000 * problem.solve(solver=cp.CLARABEL) for problem in problems]


@pytest.mark.parametrize("kind", [vw.Separable, vw.Nonseparable])
def test_short_list_of_restrictions_equals_the_whole_grid(kind):
    control, treated = [0.7, 0.05, 0.1, 0.1, 0.05], [0.4, 0.03, 0.25, 0.2, 0.12]
    market, policy = vw.Experiment.from_shares([2000, 5000, 9000], control, treated, 4000), vw.Voucher(6000)
    benefit = vw.bounds(market, policy, kind(2)).benefit
    expected = on_the_whole_grid(market, policy, 2, kind is vw.Nonseparable)
    assert [benefit.lower, benefit.upper] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("spec", SPECS, ids=str)
@settings(max_examples=8)
@given(seeds, st.sampled_from([1e-3, 1, 1234.5, 1e6]))
def test_order_and_currency_do_not_matter(spec, seed, rate):
    rng = np.random.default_rng(seed)
    market, _ = people_market(rng, 4, step=rng.choice([0.01, 500]))
    order, amount = rng.permutation(4), rng.uniform(0, 11_000)
    shares = market.shares[:, np.r_[0, 1, 2 + order]]
    other = vw.Experiment.from_shares(rate * market.tuition[order], *shares, rate * market.voucher)
    spec = vw.Nonparametric(max_cells=40) if spec == vw.Nonparametric() else spec
    one, two = (
        vw.bounds(
            m, vw.Voucher(amount * r), spec, vw.Costs(5355 * r, 200 * r), vw.Voucher(m.voucher), nearest=True
        )
        for m, r in ((market, 1), (other, rate))
    )
    np.testing.assert_allclose(numbers(one), numbers(two) / rate, rtol=0, atol=0.005)


@pytest.mark.parametrize("spec", SPECS, ids=str)
@settings(max_examples=8)
@given(seeds)
def test_nearest_shares_are_the_least_squares_projection(spec, seed):
    rng = np.random.default_rng(seed)
    market = vw.Experiment.from_shares(rng.uniform(1000, 9000, 3), *rng.dirichlet(np.ones(5), 2), 4000)
    result, statement = vw.bounds(market, spec=spec, nearest=True), spec.statement(market, [])
    distance = cp.norm(cp.vec(statement.shares(market) - market.shares, order="C"))
    expected = cp.Problem(cp.Minimize(distance), statement.restrictions).solve(solver=cp.CLARABEL)
    assert result.distance == pytest.approx(expected, abs=1e-6)
    assert vw.bounds(market, spec=spec).is_empty == (result.distance > 0) == ("nearest" in str(result))


@pytest.mark.parametrize("engine", ["auto", "cvxpy"])
@pytest.mark.parametrize("spec", SPECS, ids=str)
def test_edge_cases(spec, engine):
    def solve(market, policy=None):
        return numbers(vw.bounds(market, policy, spec, COSTS, engine=engine))

    ties = vw.Experiment.from_shares([3000, 3000], [0.4, 0.4, 0.2, 0], [0.3, 0.3, 0.1, 0.3], 5000)
    assert not solve(ties, vw.Voucher(0)).any()
    np.testing.assert_allclose(solve(ties, vw.Voucher(1e9)), solve(ties), atol=1e-3)
    free = vw.Experiment.from_shares([0, 3000], [0.3, 0.3, 0.3, 0.1], [0.2, 0.2, 0.2, 0.4], 5000)
    assert solve(free)[1] == pytest.approx(-535.5 + 200 * 0.6 + 3000 * 0.4)
    nobody = vw.Experiment.from_shares([4000], [1, 0, 0], [1, 0, 0], 4000)
    assert solve(nobody) == pytest.approx(0, abs=1e-3)


def test_with_one_school_nonseparable_is_separable():
    market = vw.Experiment.from_shares([4000], [0.8, 0.1, 0.1], [0.5, 0.05, 0.45], 3000)
    assert_same(vw.bounds(market, spec=vw.Nonseparable(3)), vw.bounds(market, spec=vw.Separable(3)))


def test_a_subclass_is_solved_as_it_is_stated():
    @dataclass(frozen=True)
    class SomeStay(vw.Separable):
        def statement(self, market, parameters):
            statement = super().statement(market, parameters)
            statement.constraints.append(statement.demand(0 * market.baseline)[0] >= 0.3)
            return statement

    arguments = vw.datasets.two_schools(), vw.Voucher(8000)
    own = vw.bounds(*arguments, SomeStay(3))
    assert_same(own, vw.bounds(*arguments, SomeStay(3), solver="clarabel"))
    assert own.benefit.upper < vw.bounds(*arguments, vw.Separable(3)).benefit.upper - 1


@pytest.mark.parametrize("spec", [vw.Nonparametric(), vw.Separable(None)], ids=str)
@given(seeds)
def test_an_arms_own_prices_have_a_known_cost_despite_rounding_error(spec, seed):
    market = many_arms(np.random.default_rng(seed))
    cost = vw.bounds(market, vw.Prices(market.prices[-1]), spec).cost
    paid = (market.baseline - market.prices[-1]) @ market.shares[-1]
    assert [cost.lower, cost.upper] == pytest.approx([paid, paid], abs=1e-3)
