"""Bad input names its cause, and a failed solve is never a number."""

import re
import tracemalloc

import numpy as np
import pytest

import voucher_welfare as vw
from voucher_welfare.solve import generation

GOOD = {
    "tuition": [4000, 8000],
    "control": [0.7, 0.05, 0.15, 0.1],
    "treated": [0.5, 0.04, 0.27, 0.19],
    "voucher": 3000,
}
MARKET = vw.Experiment.from_shares(**GOOD)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"control": [0.7, 0.05, 0.15, 0.08]}, "`control` sums to 0.98"),
        ({"control": [70, 5, 15, 10]}, "`control` sums to 100"),
        ({"treated": [0.6, -0.06, 0.27, 0.19]}, "`treated[1]` is negative"),
        ({"treated": [0.5, 0.04, None, 0.19]}, "`treated[2]` is missing"),
        ({"tuition": [4000, np.nan]}, "`tuition[1]` is missing"),
        ({"tuition": [4000, np.inf]}, "`tuition[1]` is infinite"),
        ({"tuition": [4000]}, "`control` has 4 shares"),
        ({"tuition": []}, "`tuition` is empty"),
        ({"voucher": -1}, "`voucher` must be"),
        ({"n": 1000}, "`n` must hold one sample size for each"),
        ({"n": (500, 0)}, "`n[1]` must be"),
        ({"labels": ["A", "A"]}, "repeats 'A'"),
    ],
)
def test_bad_lottery(change, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        vw.Experiment.from_shares(**GOOD | change)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vw.Experiment.from_prices([[0, 1], [0]], [[1, 0], [1, 0]]), "rows of equal length"),
        (lambda: vw.Experiment.from_prices([[0, 1]], [[1, 0], [1, 0]]), "`prices` is (1, 2)"),
        (lambda: vw.bounds(vw.Experiment.from_prices([[0, 1]], [[1, 0]])), "one arm"),
        (lambda: vw.bounds(MARKET, vw.Prices([0, 0])), "2 entries for 4"),
        (lambda: vw.bounds(MARKET, spec=vw.Nonparametric), "`spec` must be"),
        (lambda: vw.bounds(MARKET, versus=3000), "`versus` must be"),
        (lambda: vw.bounds(MARKET, costs=5355), "`costs` must be"),
        (lambda: vw.bounds(MARKET, engine="fast"), "`engine` must be"),
        (lambda: vw.bounds(MARKET, solver="none"), "installed solvers"),
        (lambda: vw.bounds(MARKET, inference=0.95), "`inference` must be"),
        (lambda: vw.demand_bounds(MARKET, None, [4]), "Positions run from 0 to 3"),
        (lambda: vw.demand_bounds(MARKET, None, []), "`alternatives` is empty"),
        (lambda: vw.Separable(0), "`degree` must be"),
        (lambda: vw.Costs(admin=-1), "`admin` must be"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(vw.InputError, match=re.escape(message)):
        call()


def test_rounded_shares_are_rescaled_with_a_notice_that_results_repeat():
    with pytest.warns(vw.Notice, match="rescaled"):
        market = vw.Experiment.from_shares(**GOOD | {"control": [0.701, 0.05, 0.15, 0.1]})
    assert "`control` summed to 1.001" in str(vw.bounds(market))


def test_results_say_when_only_the_subsidy_is_counted():
    assert "only the subsidy" in str(vw.bounds(MARKET))
    assert "only the subsidy" not in str(vw.bounds(MARKET, costs=vw.Costs(admin=1)))


@pytest.mark.parametrize("engine", ["auto", "cvxpy"])
@pytest.mark.parametrize(
    "spec", [vw.Nonparametric(), vw.FullNonparametric(), vw.OwnPrice(3), vw.Nonseparable(3)]
)
def test_huge_programs_are_refused_before_memory_is_spent(spec, engine):
    shares = np.full(20_002, 1 / 20_002)
    market = vw.Experiment.from_shares(np.linspace(1000, 9000, 20_000), shares, shares, 7500)
    tracemalloc.start()
    with pytest.raises(vw.SizeError, match="the limit is"):
        vw.bounds(market, vw.Voucher(5000), spec, versus=vw.Voucher(7500), engine=engine)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_unfinished_column_generation_is_an_error(monkeypatch):
    monkeypatch.setattr(generation, "MAX_ROUNDS", 1)
    with pytest.raises(vw.SolverError, match="did not converge"):
        vw.bounds(MARKET, spec=vw.Nonseparable(3))
