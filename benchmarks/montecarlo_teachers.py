"""Bias and coverage of both steps of the teachers' estimator, on simulated markets.

Usage: python benchmarks/montecarlo_teachers.py [replications] [jobs]

`replications` is for the first design; the others run a fixed fraction of it.
"""

import math
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from common import record

from voucher_welfare import teachers
from voucher_welfare.support.checks import SolverError
from voucher_welfare.support.parallel import parallel_map
from voucher_welfare.teachers.samples import draw

DESIGNS = {  # households, graduates, fraction of the replications
    "true types": (9000, 1800, 1),
    "paper's size": (100_000, 5000, 0.12),
    "one type": (9000, 1800, 0.25),
    "free types": (9000, 1800, 0.05),
}
TRUTH = teachers.example_parameters()


def survey(households, graduates, seed):
    """New markets and cost shocks, their equilibrium, and then samples drawn from those populations."""
    population = teachers.simulated_markets(households=households, graduates=graduates, seed=seed)
    prices, rng = teachers.equilibrium(population, TRUTH).markets, np.random.default_rng([seed, 1])
    samples = {}
    for name in "households", "graduates":
        everyone = getattr(population, name)
        some = everyone.groupby("market").sample(frac=1, replace=True, random_state=rng)
        factor = everyone.groupby("market").weight.sum() / some.groupby("market").weight.sum()
        samples[name] = some.assign(weight=some.weight * some.market.map(factor)).reset_index(drop=True)
    return draw(replace(population, **samples), TRUTH.values, prices, rng)


def replicate(task):
    """One row for each parameter that the design searches over, and one for each market."""
    design, seed = task
    sample, rng = survey(*DESIGNS[design][:2], seed), np.random.default_rng([seed, 2])
    both_steps, hold = design in ("true types", "paper's size"), () if design == "free types" else "*.type*"
    guess = {
        name: x * (rng.lognormal(0, 1) if name.startswith("cost.") else rng.uniform(0.7, 1.3))
        for name, x in TRUTH.values.items()
        if not (hold and ".type" in name) and (both_steps or not name.startswith("cost."))
    }
    shares = [name for name in guess if "_share." in name]  # keep a share for the first type
    start = teachers.example_parameters(types=1 if design == "one type" else 3)
    start = start.replace(guess | {name: guess[name] / 1.3 for name in shares})
    tables, pvalue, failed = [pd.DataFrame(columns=["estimate"], dtype=float)], np.nan, False
    try:
        fit = teachers.estimate(sample, start, hold=hold)
        tables, pvalue = [fit.to_frame(), fit.skill_prices], fit.pvalue
        if both_steps:
            tables.append(teachers.estimate_costs(fit).to_frame())
    except SolverError as error:
        print(f"Seed {seed}, {design}: {error}", file=sys.stderr)
        failed = True
    names = [*guess, *sample.markets.market]
    if design == "one type":  # constants, variances and prices mean something else there
        names = [name for name in guess if not name.endswith(("const", "variance"))]
    actual = pd.Series({**TRUTH.values, **sample.markets.set_index("market").skill_price})
    table = pd.concat(tables).reindex(index=names, columns=["estimate", "std_error", "lower", "upper"])
    table["parameter"] = [name if isinstance(name, str) else "skill prices" for name in names]
    return table.assign(truth=actual, design=design, seed=seed, failed=failed, pvalue=pvalue)


def summarise(runs):
    """Coverage is among the estimates reported. Its error treats a replication as one cluster."""
    seen = runs.dropna(subset="estimate")
    covered, error = seen.truth.between(seen.lower, seen.upper), seen.estimate - seen.truth
    clusters = (covered - covered.mean()).groupby(seen.seed).sum()
    return pd.Series(
        {
            "replications": runs.seed.nunique(),
            "failures": runs.seed[runs.failed].nunique(),
            "fit_rejected": runs.seed[runs.pvalue < 0.05].nunique(),
            "reported": len(seen) / len(runs),
            "truth": runs.truth.mean(),
            "bias": error.mean(),
            "spread": error.std(),
            "std_error": seen.std_error.median(),
            "coverage": covered.mean(),
            "coverage_error": clusters.std() * len(clusters) ** 0.5 / len(seen) if len(seen) else np.nan,
        }
    )


def study(replications=80, jobs=1):
    tasks = [
        (design, seed)
        for design, size in DESIGNS.items()
        for seed in range(math.ceil(size[2] * replications))
    ]
    return pd.concat(parallel_map(replicate, tasks, jobs, "Replications"), ignore_index=True)


def report(runs):
    first = runs[~runs.parameter.str.startswith(("cost.", "skill prices"))].assign(parameter="first step")
    table = pd.concat([runs, first]).groupby(["design", "parameter"], sort=False).apply(summarise)
    table = table.reset_index()
    table.loc[table.parameter == "first step", ["truth", "bias", "spread", "std_error"]] = (
        np.nan
    )  # no one unit
    table["households"], table["graduates"] = zip(*(DESIGNS[design][:2] for design in table.design))
    record("montecarlo_teachers", table.assign(data="simulated"))


if __name__ == "__main__":
    report(study(*map(int, sys.argv[1:])))
