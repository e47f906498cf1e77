"""Bias and coverage of the competition model's estimators, on simulated records.

Usage: python benchmarks/montecarlo_competition.py [replications] [jobs]
"""

import sys
import warnings
from dataclasses import replace

import pandas as pd
from common import record

from voucher_welfare import competition
from voucher_welfare.competition.geography import TEACHERS
from voucher_welfare.competition.simulation import EDUCATION_EFFECTS, SCHOOL_EFFECTS, STUDENT_EFFECTS
from voucher_welfare.support.checks import InputError, Notice, SolverError
from voucher_welfare.support.parallel import parallel_map


def published_costs(students_per_school):
    """The published costs, with the fixed cost scaled to the size of the schools."""
    scale, published = students_per_school / 298, competition.PUBLISHED_COSTS
    fixed = {name: scale * value for name, value in published.fixed_cost.items()}
    return replace(published, fixed_cost=fixed, sd_fixed=scale * published.sd_fixed)


def doubtful_costs(students_per_school):
    """The same, with a fixed cost that leaves many schools in doubt about joining."""
    costs, spread = published_costs(students_per_school), 50_000 * students_per_school / 298
    return replace(costs, fixed_cost=costs.fixed_cost | {"constant": 0}, sd_fixed=spread)


def true_value(key, costs):
    """The parameter behind a row of any estimator's table."""
    part, name = key
    if part == "students":
        return STUDENT_EFFECTS.get(name) or EDUCATION_EFFECTS[name.removeprefix("mother_education: ")]
    if part == "schools":
        return SCHOOL_EFFECTS.get(name) or TEACHERS[name][2]
    if part in ("low_income", "high_income"):
        tastes = getattr(competition.PUBLISHED_DEMAND, part)
        named = {f"fee: {level}": slope for level, slope in tastes.fee.items()} | tastes.traits
        return named[name] if name in named else getattr(tastes, name)
    return getattr(costs, part)[name] if name else getattr(costs, part)


def replicate(seed):
    """One row for each estimator and parameter; an estimator that fails gives one blank row."""
    rows = []

    def run(estimator, costs, function, *arguments, **options):
        try:
            with warnings.catch_warnings(action="ignore", category=Notice):
                fit = function(*arguments, **options)
        except (InputError, SolverError) as error:
            print(f"{estimator}, seed {seed}: {error}", file=sys.stderr, flush=True)
            rows.append({"estimator": estimator, "seed": seed})
            return None
        for key, row in fit.table.iterrows():
            if key[0] not in ("cost_out", "sd_out") or key[1] == "constant":  # the rest repeat cost_in
                labels = {"estimator": estimator, "seed": seed, "parameter": " ".join(key).strip()}
                rows.append(labels | {"truth": true_value(key, costs), **row})
        return fit

    costs, fit_costs = doubtful_costs(100), competition.estimate_costs
    large = competition.simulate_markets(8, seed, students=6000, schools=60, costs=costs)
    controls = ["male", "low_income", "mother_education"]
    run("quality", costs, competition.estimate_quality, large, list(TEACHERS), controls=controls)
    demand = run("demand", costs, competition.estimate_demand, large)
    costs = doubtful_costs(10)
    small = competition.simulate_markets(8, seed, students=1000, schools=100, costs=costs)
    run("costs", costs, fit_costs, small, 1220, 717)
    if seed % 2 == 0:  # the slower estimators get fewer replications
        run("costs, demand estimated", doubtful_costs(100), fit_costs, large, 1220, 717, demand=demand)
    if seed % 5 == 0 and seed < 35:
        run("costs, paper's moments", costs, fit_costs, small, 1220, 717, moments="paper")
        costs = published_costs(10)
        sure = competition.simulate_markets(22, seed, students=1000, schools=100, targeted=200, costs=costs)
        run("costs, published values", costs, fit_costs, sure, 1220, 200)
    return rows


def summarise(runs):
    """One row for each estimator and parameter, over the replications that gave an estimate."""
    tried = runs.groupby("estimator", sort=False)["seed"].nunique()
    done = runs.dropna(subset="estimate")
    done = done.assign(bias=done["estimate"] - done["truth"])
    done = done.assign(covered=done["truth"].between(done["lower"], done["upper"]))
    table = done.groupby(["estimator", "parameter"], sort=False).agg(
        truth=("truth", "first"),
        bias=("bias", "mean"),
        spread=("estimate", "std"),
        median_std_error=("std_error", "median"),
        coverage=("covered", "mean"),
    )
    failed = tried.sub(done.groupby("estimator")["seed"].nunique(), fill_value=0).astype(int)
    counts = pd.DataFrame({"replications": tried, "failed": failed}).loc[tried.index]
    return counts.join(table.reset_index("parameter")).reset_index()


def main(replications=53, jobs=1):
    runs = [row for rows in parallel_map(replicate, range(replications), jobs) for row in rows]
    record("montecarlo_competition", summarise(pd.DataFrame(runs)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
