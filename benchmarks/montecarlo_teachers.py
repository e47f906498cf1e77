"""Bias and coverage of both steps of the teachers' estimator, on simulated markets.

Usage: python benchmarks/montecarlo_teachers.py [replications] [jobs]
"""

import sys

import numpy as np
import pandas as pd
from common import RESULTS

from voucher_welfare import teachers
from voucher_welfare.inference.parallel import parallel_map
from voucher_welfare.model.checks import SolverError

HOUSEHOLDS, GRADUATES = 9000, 1800


def replicate(seed):
    """New markets, cost shocks and people; then both steps, given the true types and given one type."""
    truth = teachers.example_parameters()
    economy = teachers.simulated_markets(households=HOUSEHOLDS, graduates=GRADUATES, seed=seed)
    sample = teachers.simulate(economy, truth, seed=seed)
    rng = np.random.default_rng([seed, 2])
    guess = {name: x * rng.uniform(0.7, 1.3) for name, x in truth.values.items() if ".type" not in name}
    guess |= {name: truth.values[name] * rng.lognormal(0, 1) for name in guess if name.startswith("cost.")}
    actual = pd.Series({**truth.values, **sample.markets.set_index("market").skill_price})
    rows = []
    for design, types in ("true types", 3), ("one type", 1):
        if types == 1 and seed % 4:
            continue
        tables = []
        try:
            fit = teachers.estimate(sample, teachers.example_parameters(types=types).replace(guess))
            tables.append(fit.to_frame())
            if types == 3:
                tables += [fit.skill_prices, teachers.estimate_costs(fit).to_frame()]
            failed = False
        except SolverError as error:
            print(f"Seed {seed}, {design}: {error}", file=sys.stderr)
            failed = True
        names = [x for x in guess if types == 3 or not x.startswith("cost.")]
        names += list(sample.markets.market) if types == 3 else []
        table = pd.concat(tables or [pd.DataFrame(columns=["estimate"], dtype=float)]).reindex(names)
        table["parameter"] = [x if isinstance(x, str) else "skill prices" for x in names]
        rows.append(table.assign(truth=actual, design=design, seed=seed, failed=failed))
    return pd.concat(rows)


def summarise(runs):
    """Coverage is among the replications that report the parameter."""
    seen = runs.dropna(subset="estimate")
    return pd.Series(
        {
            "replications": runs.seed.nunique(),
            "failures": runs.seed[runs.failed].nunique(),
            "reported": len(seen) / len(runs),
            "truth": runs.truth.mean(),
            "bias": (seen.estimate - seen.truth).mean(),
            "spread": (seen.estimate - seen.truth).std(),
            "std_error": seen.std_error.median(),
            "coverage": seen.truth.between(seen.lower, seen.upper).mean(),
        }
    )


def main(replications=80, jobs=1):
    runs = pd.concat(parallel_map(replicate, range(replications), jobs, "Replications"), ignore_index=True)
    # Constants and variances mean something else in a model with one type, so they have no truth to cover.
    runs = runs[(runs.design == "true types") | ~runs.parameter.str.endswith(("const", "variance"))]
    table = runs.groupby(["design", "parameter"], sort=False).apply(summarise).reset_index()
    table = table.assign(households=HOUSEHOLDS, graduates=GRADUATES, data="simulated")
    print(table.round(3).to_string(index=False))
    table.to_csv(RESULTS / "montecarlo_teachers.csv", index=False, float_format="%.5g")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
