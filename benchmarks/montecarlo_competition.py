"""Bias and coverage of the competition model's estimators, on simulated records.

Usage: python benchmarks/montecarlo_competition.py [scale] [jobs]

`scale` multiplies the numbers of replications.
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

REPLICATIONS = {
    "quality": 20,
    "demand": 20,
    "costs": 20,
    "costs, demand estimated": 8,
    "costs, paper's moments": 2,
    "costs, published values": 5,
}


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


def simulate(count, seed, students, schools, costs=doubtful_costs):
    """Simulated records, and the costs behind them."""
    true = costs(students / schools)
    return competition.simulate_markets(count, seed, students=students, schools=schools, costs=true), true


def estimate(study, seed):
    """One replication's estimate, and the true costs."""
    if study == "costs, published values":
        markets, costs = simulate(22, seed, 1000, 100, published_costs)
    elif study in ("costs", "costs, paper's moments"):
        markets, costs = simulate(8, seed, 1000, 100)
    else:
        markets, costs = simulate(8, seed, 6000, 60)
    if study == "quality":
        controls = ["male", "low_income", "mother_education"]
        return competition.estimate_quality(markets, list(TEACHERS), controls=controls), costs
    if study == "demand":
        return competition.estimate_demand(markets), costs
    options = {"moments": "paper"} if study == "costs, paper's moments" else {}
    if study == "costs, demand estimated":
        options["demand"] = competition.estimate_demand(markets)
    return competition.estimate_costs(markets, 1220, 717, **options), costs


def replicate(task):
    """One row for each parameter; an estimator that fails gives one blank row."""
    labels = dict(zip(["estimator", "seed"], task))
    try:
        with warnings.catch_warnings(action="ignore", category=Notice):
            fit, costs = estimate(*task)
    except (InputError, SolverError) as error:
        print(f"{task}: {error}", file=sys.stderr, flush=True)
        return [labels]
    return [
        labels | {"parameter": " ".join(key).strip(), "truth": true_value(key, costs), **row}
        for key, row in fit.table.iterrows()
        if key[0] not in ("cost_out", "sd_out") or key[1] == "constant"  # the rest repeat cost_in
    ]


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


def main(scale=1, jobs=1):
    tasks = [(study, seed) for study, count in REPLICATIONS.items() for seed in range(round(scale * count))]
    runs = [row for rows in parallel_map(replicate, tasks, int(jobs)) for row in rows]
    record("montecarlo_competition", summarise(pd.DataFrame(runs)))


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
