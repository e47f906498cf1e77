"""Time and memory of the point estimates. Every market but the DC reconstruction is drawn at random."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from common import isolated, record, row, timed

import voucher_welfare as vw

COSTS = vw.Costs(public=5355, admin=200)


def unrounded_market(schools):
    """A synthetic lottery with DC's sector shares and tuition in dollars and cents."""
    rng = np.random.default_rng(0)
    tuition = rng.lognormal(8.5, 0.48, schools).round(2)
    control = 0.079 * rng.dirichlet(np.full(schools, 2))
    added = rng.dirichlet(np.full(schools, 2)) * np.exp(-tuition / 4000)
    treated = control + 0.619 * added / added.sum()
    return vw.Experiment.from_shares(tuition, np.r_[0.901, 0.02, control], np.r_[0.288, 0.014, treated], 7500)


def solve(market, spec, amount=7500, versus=None, engine="auto", solver=None):
    result = vw.bounds(market, vw.Voucher(amount), spec, COSTS, versus, engine=engine, solver=solver)
    assert not result.is_empty
    return result.to_frame().to_numpy()


def demo():
    subprocess.run(
        [Path(sys.executable).with_name("voucher-welfare"), "demo"], check=True, capture_output=True
    )


def main():
    rows = [row("Table 2's point estimates, from a cold start", timed(demo)[0], "s", "at most 15")]
    for amount in 3000, 10_000:
        seconds, _ = timed(solve, unrounded_market(68), vw.Nonparametric(), amount, vw.Voucher(7500))
        name = f"Nonparametric, {amount:,} against 7,500, 68 unrounded tuitions"
        rows.append(row(name, seconds, "s", "at most 30"))
    seconds, memory, _ = isolated(solve, unrounded_market(680), vw.Nonseparable(3))
    rows.append(row("Nonseparable K=3, 680 unrounded tuitions", seconds, "s", "at most 60"))
    rows.append(row("Nonseparable K=3, 680 unrounded tuitions, peak memory", memory, "GB", "at most 2"))
    dc, spec = vw.datasets.dc_osp(), vw.Nonseparable(2)
    fast, ours = timed(solve, dc, spec)
    rows.append(row("Nonseparable K=2, DC, default engine", fast, "s"))
    for name, solver, target in ("its default, HiGHS", None, "at least 100"), ("Clarabel", "CLARABEL", ""):
        slow, stated = timed(solve, dc, spec, 7500, None, "cvxpy", solver)
        np.testing.assert_allclose(ours, stated, rtol=0, atol=0.01)
        rows.append(
            row(f"The cvxpy engine with {name}, over the default engine", slow / fast, "times", target)
        )
    record("speed_bounds", rows)


if __name__ == "__main__":
    main()
