"""The default engine's forms against the general ones, on random synthetic markets."""

import os
import signal
import subprocess
import sys
import threading
import time

import cvxpy as cp
import numpy as np
import pytest
from markets import COSTS
from scipy import sparse

import voucher_welfare as vw
from voucher_welfare.model.parameters import market_for, take_up, welfare
from voucher_welfare.solve.chain import ChainProgram, ChainProjector, make_chain
from voucher_welfare.solve.choosers import make_mixture
from voucher_welfare.solve.engine import ends
from voucher_welfare.solve.generation import MixtureProgram
from voucher_welfare.solve.known_shares import known_shares_program
from voucher_welfare.solve.matrices import MatrixProgram, compile_statement
from voucher_welfare.solve.mixture import Shortlist
from voucher_welfare.solve.projection import HullProjector, Outside, nearest_point, weigh
from voucher_welfare.solve.reduced import reduced_matrices
from voucher_welfare.solve.solvers import Model

MORE = int(os.environ.get("MORE_SEEDS", 1))  # multiplies the number of random markets


def lottery(rng):
    """Up to a dozen schools, with ties or without, and one to three vouchers on trial."""
    step = rng.choice([0.01, 500, 1000])
    base = np.r_[0, 0, step * np.round(rng.uniform(0, 10_000, rng.integers(3, 13)) / step)]

    def policy():
        amount, kind = step * round(rng.uniform(0, 11_000) / step), rng.integers(8)
        if kind == 0:
            return vw.Prices(step * np.floor(base * rng.uniform(size=len(base)) / step))
        if kind == 1:
            return vw.Prices(base * rng.choice([0.25, 0.5]))
        return vw.Voucher(amount, exclude_up_to=rng.choice(base[2:]) if kind < 4 else None)

    even = np.full(len(base), 1 / len(base))
    market = vw.Experiment.from_shares(base[2:], even, even, 1000)
    tried = [policy() if rng.random() < 0.2 else vw.Voucher(step * rng.integers(1, 9000 / step))]
    tried += [policy() for _ in range(rng.choice([0, 0, 0, 1, 2]))]
    prices = np.array([base, *(base - one.cut(market) for one in tried)])
    taste = np.exp(rng.normal(size=len(base)) - prices / 3000)
    shares = taste / taste.sum(axis=1, keepdims=True)
    return vw.Experiment.from_prices(prices, shares, participating=range(2, len(base))), policy


def question(rng):
    market, policy = lottery(rng)
    baseline = vw.Prices(market.baseline * rng.choice([0.8, 1.2])) if rng.random() < 0.15 else None
    first, versus = (policy(), policy() if rng.random() < 0.6 else None)
    parameters = list(welfare(market, first, COSTS, versus, baseline=baseline).values())
    if rng.random() < 0.2:
        parameters.append(take_up(market, first, rng.random(len(market.labels)) < 0.7))
    if baseline is None and rng.random() < 0.15:
        parameters.append(welfare(market, policy(), COSTS)["surplus"])
    return market_for(market, parameters), parameters


def numbers(program, parameters):
    return np.array([(bound.lower, bound.upper) for bound in ends(program, parameters)])


def least(matrices, directions):
    """The least value of each weighted sum of the shares and the parameters, with no data imposed."""
    model, found = matrices.model(), []
    for direction in directions:
        model.set_costs(np.bincount(matrices.outputs, direction, matrices.A.shape[1]))
        model.optimize(primal=True)
        found.append(direction @ model.values()[matrices.outputs])
    return found


@pytest.mark.parametrize("seed", range(24 * MORE))
def test_the_reduced_program_describes_the_same_set(seed):
    rng = np.random.default_rng(seed)
    market, parameters = question(rng)
    spec = vw.Nonparametric(bool(rng.random() < 0.8), max_cells=int(rng.choice([10, 40, 60])))
    forms = [make(spec, market, parameters) for make in (compile_statement, reduced_matrices)]
    assert forms[0].notes == forms[1].notes
    directions = rng.normal(size=(4, len(forms[0].outputs)))
    directions[:, market.prices.size :] *= 5
    np.testing.assert_allclose(*(least(form, directions) for form in forms), rtol=0, atol=1e-6)
    programs = [MatrixProgram(forms[0], parameters), known_shares_program(spec, market, parameters)]
    assert all(program.fit(market.shares) for program in programs) and programs[1].general is None
    np.testing.assert_allclose(*(numbers(program, parameters) for program in programs), rtol=0, atol=0.001)
    other = rng.dirichlet(np.ones(len(market.labels)), len(market.prices))
    assert programs[0].fit(other) == programs[1].fit(other)


@pytest.mark.parametrize("seed", range(4 * MORE))
def test_excluded_schools_are_pooled_with_no_income_effects(seed):
    rng, spec = np.random.default_rng(seed), vw.Nonparametric(income_effects=False)
    market = lottery(rng)[0]
    policy = vw.Voucher(rng.uniform(2000, 11_000), exclude_up_to=np.median(market.tuition))
    parameters = list(welfare(market, policy, COSTS).values())
    forms = [make(spec, market, parameters) for make in (compile_statement, reduced_matrices)]
    directions = rng.normal(size=(6, len(forms[0].outputs))) * np.r_[np.ones(market.prices.size), 5, 5, 5]
    np.testing.assert_allclose(*(least(form, directions) for form in forms), rtol=0, atol=1e-6)


def test_shortlists_and_dropped_columns_change_no_bound(monkeypatch):
    rng = np.random.default_rng(0)
    base = np.r_[0, 0, rng.uniform(1000, 10_000, 145)]
    prices = np.array([base, (base - 5000).clip(min=0)])
    taste = np.exp(rng.normal(size=len(base)) + 6 * (base == 0) - prices / 8000)
    market = vw.Experiment.from_prices(prices, taste / taste.sum(axis=1, keepdims=True))
    parameters = list(welfare(market, vw.Voucher(3000), COSTS).values())

    def fitted():
        program = MixtureProgram(make_mixture(vw.Separable(3), market, parameters), parameters)
        assert program.fit(market.shares)
        return program

    found = numbers(program := fitted(), parameters)
    assert not program.kept.all()
    np.testing.assert_allclose([program.demand()(p) for p in prices], market.shares, rtol=0, atol=1e-8)
    monkeypatch.setattr(Shortlist, "pairs", lambda self, exact: np.arange(len(self.gains)))
    monkeypatch.setattr(MixtureProgram, "prune", lambda self: None)
    np.testing.assert_allclose(found, numbers(fitted(), parameters), rtol=0, atol=0.001)


def one_good(rng, arms=6):
    """Falling shares at prices that may repeat, with the good in either position."""
    prices = rng.integers(0, 12, arms) * 10.0 + np.r_[10, np.zeros(arms - 1)]
    bought = np.sort(rng.uniform(-0.2, 1.2, 14).clip(0, 1))[::-1][(prices / 10).astype(int)]
    order = rng.permutation(2)
    market = vw.Experiment.from_prices(
        np.c_[0 * prices, prices][:, order], np.c_[1 - bought, bought][:, order]
    )
    policy, versus, baseline = (vw.Prices(np.array([0, 5.0 * rng.integers(30)])[order]) for _ in range(3))
    versus, baseline = (one if rng.random() < 0.5 else None for one in (versus, baseline))
    parameters = list(welfare(market, policy, vw.Costs(20, 3), versus, baseline=baseline).values())
    return market_for(market, parameters), parameters


@pytest.mark.parametrize("seed", range(12 * MORE))
def test_the_chain_gives_the_general_programs_bounds(seed):
    rng = np.random.default_rng(seed)
    market, parameters = one_good(rng)
    sets = np.ones((1, 2), dtype=bool) if seed % 2 else None
    lost = market.shares * rng.uniform(0, 0.4, market.shares.shape)
    observed = market.shares if sets is None else np.c_[market.shares - lost, lost.sum(axis=1)]
    chain = ChainProgram(make_chain(vw.Nonparametric(), market, parameters), parameters, sets)
    programs = [
        MixtureProgram(make_mixture(vw.Separable(None), market, parameters), parameters, sets=sets),
        MatrixProgram(
            compile_statement(vw.Nonparametric(seed % 3 > 0), market, parameters), parameters, sets=sets
        ),
    ]
    assert chain.fit(observed)
    for program in programs:
        assert program.fit(observed)
        np.testing.assert_allclose(
            numbers(program, parameters), numbers(chain, parameters), rtol=0, atol=1e-5
        )
    shuffled = rng.permutation(observed)
    assert {program.fit(shuffled) for program in programs} == {chain.fit(shuffled)}


@pytest.mark.parametrize("seed", range(20 * MORE))
def test_pooling_finds_the_point_that_the_search_over_types_finds(seed):
    rng = np.random.default_rng(seed)
    market, parameters = one_good(rng, arms=10)
    chosen = [parameters[seed % 3]] if seed % 4 else []
    projector = ChainProjector(make_chain(vw.Nonparametric(), market, chosen))
    weigh(projector, rng.uniform(0.1, 10, market.shares.shape))
    for _ in range(4):
        target = np.r_[market.shares.ravel() + rng.normal(0, 0.2, 20), rng.normal(0, 0.5, len(chosen))]
        *_, searched = HullProjector.approach(projector, target)
        distances = [
            np.linalg.norm((x - target) * projector.metric)
            for x in (nearest_point(projector, target), searched)
        ]
        assert distances[0] == pytest.approx(distances[1], rel=1e-5)


@pytest.mark.parametrize("spec", [vw.Separable(3), vw.OwnPrice(2), vw.Nonseparable(4), vw.Separable(2, None)])
def test_a_few_arms_stand_for_many(spec):
    prices = np.linspace(100, 40, 300)
    bought = 0.9 - 0.8 * (prices / 100) ** 2

    def bounds(arms, shift=0):
        share = (bought + shift)[arms]
        market = vw.Experiment.from_prices(np.c_[0 * prices, prices][arms], np.c_[1 - share, share])
        return vw.bounds(market, vw.Prices([0, 0]), spec)

    for arms in slice(None), slice(None, None, 40):
        assert bounds(arms).benefit.lower == pytest.approx(90 - 80 / 3, abs=1e-3)
        assert bounds(arms).benefit.upper == pytest.approx(90 - 80 / 3, abs=1e-3)
    assert bounds(slice(None), shift=1e-5 * (np.arange(300) == 123)).is_empty


@pytest.mark.parametrize(
    "spec", [vw.Nonparametric(), vw.Nonparametric(False), vw.Separable(3), vw.Separable(None)]
)
@pytest.mark.parametrize("misfit", [1e-10, 1e-9, 3e-9, 1e-8, 4e-8, 1e-7, 3e-7, 1e-6])
def test_a_tiny_misfit_never_raises(spec, misfit):
    def bounds(gap, nearest):
        treated = [0.4, 0.1 + gap, 0.2, 0.3 - gap]
        market = vw.Experiment.from_shares([2000, 5000], [0.6, 0.1, 0.15, 0.15], treated, 4000)
        return vw.bounds(market, spec=spec, nearest=nearest)

    exact = bounds(0, False).to_frame()
    np.testing.assert_allclose(bounds(misfit, True).to_frame(), exact, rtol=0, atol=0.05)
    assert bounds(misfit, False).is_empty <= (misfit > 1e-7)


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
@pytest.mark.parametrize("seed", range(20 * MORE))
def test_holding_shares_at_zero_finds_the_point_that_an_inequality_for_each_finds(seed):
    rng = np.random.default_rng(seed)
    widths = rng.integers(2, 12, rng.integers(1, 4)).tolist()
    shares, size = sum(widths), sum(widths) + seed % 2
    search, inside = Outside(widths, size), np.concatenate([rng.dirichlet(np.ones(w)) for w in widths])
    search.metric, cuts = np.exp(rng.normal(size=size)), rng.integers(0, 15)
    search.normals = rng.normal(size=(cuts, size)) * (rng.random((cuts, size)) < rng.choice([0.15, 1]))
    search.levels = search.normals[:, :shares] @ inside + rng.uniform(0, 0.05, cuts)
    sums = np.eye(len(widths))[:, search.arm] * search.is_share
    normals = np.vstack([search.normals, -np.eye(shares, size)])
    levels, x = np.r_[search.levels, np.zeros(shares)], cp.Variable(size)
    for target in rng.normal(0.1, 0.4, (6, size)):  # each search starts from the last one's zeros
        distance = cp.sum_squares(cp.multiply(search.metric, x - target))
        problem = cp.Problem(cp.Minimize(distance), [sums @ x == 1, normals @ x <= levels])
        problem.solve(cp.CLARABEL, tol_gap_abs=1e-12, tol_gap_rel=1e-12, tol_feas=1e-12)
        point = search.outer(target)
        np.testing.assert_allclose(point, x.value, atol=1e-5)
        binding = normals[normals @ point - levels > -1e-8]
        assert search.dimension == size - np.linalg.matrix_rank(np.vstack([sums, binding]))


def test_the_default_engine_does_not_load_cvxpy():
    script = (
        "import sys, voucher_welfare as vw\n"
        "for spec in vw.Nonparametric(), vw.Nonseparable(2):\n"
        "    vw.bounds(vw.datasets.two_schools(), spec=spec, inference=vw.Likelihood())\n"
        "print('cvxpy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


def test_ctrl_c_stops_a_long_solve():
    rng, size = np.random.default_rng(0), 4000
    model = Model(np.ones(size), np.full(size, np.inf))
    model.add_columns(
        sparse.random_array((size, 2 * size), density=0.004, rng=rng), rng.uniform(1, 2, 2 * size)
    )
    threads = threading.active_count()
    threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        model.optimize()
    while threading.active_count() > threads:
        time.sleep(0.05)
    assert model.highs.getModelStatus().name == "kInterrupt"
