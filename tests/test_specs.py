"""The chapters' readable programs against the fast forms, and against the restrictions as printed."""

from itertools import combinations, pairwise, permutations

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markets import COSTS, assert_same, many_arms, numbers, people_market, random_policy, seeds

import voucher_welfare as vw
from voucher_welfare.model.parameters import benefit
from voucher_welfare.solve.stacked import interactions, separable_terms
from voucher_welfare.specs.no_income_effects import against_the_law_of_demand
from voucher_welfare.specs.partition import distinct_rows
from voucher_welfare.specs.polynomials import polynomial_statement
from voucher_welfare.specs.specification import (
    MAX_OBJECTIONS,
    arms_against_substitution,
    broken_substitution,
    solve_bounds,
)


def subsets(items):
    return [list(subset) for size in range(len(items) + 1) for subset in combinations(items, size)]


def sets_of_s24(w, v):
    higher, same = np.flatnonzero(np.greater(v, w)).tolist(), np.flatnonzero(np.equal(v, w)).tolist()
    return [higher + subset for subset in subsets(same) if higher + subset]


@settings(max_examples=8)
@given(seeds, st.sampled_from([1, 1000]), st.booleans())
def test_readable_nonparametric_program_equals_the_fast_form(seed, step, income_effects):
    rng = np.random.default_rng(seed)
    market, _ = people_market(rng, 3, step)
    spec = vw.Nonparametric(income_effects, max_cells=16)
    arguments = market, random_policy(rng, market, step), spec, COSTS, random_policy(rng, market, step)
    assert_same(*(vw.bounds(*arguments, engine=engine) for engine in ("auto", "cvxpy")))


@settings(max_examples=8)
@given(seeds)
def test_readable_nonparametric_program_equals_the_fast_form_with_any_arms(seed):
    rng = np.random.default_rng(seed)
    market = many_arms(rng)
    policy = vw.Prices(market.baseline * rng.uniform(size=len(market.labels)))
    assert_same(*(vw.bounds(market, policy, engine=engine) for engine in ("auto", "cvxpy")))


@settings(max_examples=5)
@given(seeds)
def test_short_program_equals_s24_with_every_subset(seed):
    rng = np.random.default_rng(seed)
    market, _ = people_market(rng, 3, step=1000)
    policy = random_policy(rng, market, 1000)
    (p0, p_sq), d = market.prices, policy.cut(market)
    pieces = list(pairwise(sorted({0, *d, *(a for a, top in zip(p_sq - p0 + d, d) if 0 < a < top)})))
    middles = [tuple(np.minimum(p0, p0 - d + (a0 + a1) / 2)) for a0, a1 in pieces]
    beta = {w: cp.Variable(5, nonneg=True) for w in [tuple(p0), tuple(p_sq), tuple(p0 - d), *middles]}
    restrictions = [beta[tuple(prices)] == shares for prices, shares in zip(market.prices, market.shares)]
    restrictions += [cp.sum(shares) == 1 for shares in beta.values()]
    for w, v in permutations(beta, 2):
        members = np.array([np.isin(range(5), one) for one in sets_of_s24(w, v)], dtype=float)
        restrictions.append(members @ (beta[w] - beta[v]) >= 0)
    gain = sum((a1 - a0) * (d >= a1) @ beta[w] for (a0, a1), w in zip(pieces, middles))
    assert numbers(vw.bounds(market, policy))[0] == pytest.approx(solve_bounds(gain, restrictions), abs=1e-4)


@settings(max_examples=6)
@given(seeds, st.integers(1, 3), st.booleans())
def test_programs_with_arrays_equal_the_readable_ones(seed, degree, joint):
    rng = np.random.default_rng(seed)
    market, _ = people_market(rng, 3, step=1)
    spec = vw.Nonseparable(degree, inner=bool(seed % 2)) if joint else vw.Separable(degree)
    gain = benefit(market, random_policy(rng, market))
    constant, alpha, constraints = separable_terms(market, spec)
    terms = {(0, k): coefficients for k, coefficients in enumerate(alpha, start=1)}
    if joint:
        more_terms, more = interactions(market, spec.grid_powers(), alpha)
        terms, constraints = terms | more_terms, constraints + more
    stacked, readable = (
        solve_bounds(one.value(gain), one.with_data(market, market.shares))
        for one in (
            polynomial_statement(market, constant, terms, constraints),
            spec.statement(market, [gain]),
        )
    )
    np.testing.assert_allclose(stacked, readable, atol=1e-3)


@given(seeds, st.integers(2, 4), st.integers(2, 6))
def test_objections_are_the_pairs_of_arms_that_break_s24(seed, count, arms):
    rng = np.random.default_rng(seed)
    prices = np.unique(rng.integers(1, 5, (arms, count)) * (np.arange(count) > 0), axis=0)[::-1]
    market = vw.Experiment.from_prices(prices, rng.dirichlet(np.ones(count), len(prices)))
    p, q = market.prices, market.shares
    expected = {
        frozenset((s, t))
        for s, t in permutations(range(len(p)), 2)
        if any((q[t] - q[s])[members].sum() > 1e-9 for members in sets_of_s24(p[s], p[t]))
    }
    found = [frozenset(pair) for pair in arms_against_substitution(market)]
    assert len(found) == len(set(found)) and set(found) <= expected
    assert bool(broken_substitution(market)) == bool(expected)
    if (np.ptp(p, axis=0) > 0).sum() > 1:  # with one price, only neighbours are named
        assert set(found) == expected
    wrong_way = [(s, t) for s, t in combinations(range(len(p)), 2) if (p[t] - p[s]) @ (q[t] - q[s]) > 1e-8]
    assert len(against_the_law_of_demand(market)) == len(wrong_way)


def one_good(buying):
    prices = np.linspace(100, 0, len(buying))
    return vw.Experiment.from_prices(np.c_[0 * prices, prices], np.c_[1 - buying, buying])


def test_objections_are_few_with_a_thousand_prices():
    assert vw.Nonparametric().objections(one_good(np.linspace(0.1, 0.9, 1000))) == []
    noisy = one_good(np.random.default_rng(0).uniform(size=1000))
    assert len(broken_substitution(noisy)) == len(against_the_law_of_demand(noisy)) == MAX_OBJECTIONS


def test_prices_that_differ_by_rounding_error_are_one_point():
    rows = np.array([[0, 5, 1], [0, 3, 1], [0, 5 - 1e-12, 1], [0, 3, 2], [0, 3 + 1e-12, 1]])
    assert distinct_rows(rows, 1e-9).tolist() == [[0, 5, 1], [0, 3, 1], [0, 3, 2]]


def test_programs_that_cvxpy_would_take_too_long_to_read_are_refused():
    lottery, _ = people_market(np.random.default_rng(0), 12, step=0.01)
    for market, spec, versus in [
        (lottery, vw.Nonseparable(8, grid=90), None),
        (lottery, vw.Nonparametric(max_cells=1000), vw.Voucher(3000)),
        (one_good(np.linspace(0.1, 0.9, 3000)), vw.Nonparametric(), None),
    ]:
        with pytest.raises(vw.SizeError, match='engine="auto"'):
            vw.cvxpy_program(market, vw.Voucher(6543), spec, versus=versus)


def test_objections_name_the_arms():
    assert "from price 210 to price 200" in vw.Nonparametric().objections(vw.datasets.bed_nets())[0]
    odd = vw.Experiment.from_shares([4000], [0.7, 0.1, 0.2], [0.4, 0.2, 0.4], 3000)
    assert all("from the losers to the winners" in line for line in vw.OwnPrice(1).objections(odd))
    assert len(vw.OwnPrice(1).objections(odd)) == 2
