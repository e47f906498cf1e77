"""The cream-skimming estimators and their intervals against the truth, on simulated students.

With no arguments it runs all three studies at the sizes that nbs/09_peers/10_accuracy.ipynb reports.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd
from common import record
from scipy import stats

from voucher_welfare import peers
from voucher_welfare.peers.bootstrap import centred_rows, describe
from voucher_welfare.support.checks import InputError, Notice, SolverError
from voucher_welfare.support.parallel import parallel_map

CHOICE = {"index": "choice", "peer_effect": -0.1}
FEEDBACK = peers.PeerChoice(["area_income"])

# Each case: the population's settings, the estimator's model, and the number of samples.
CASES = {
    "Basic, outcome index": ({}, None, 60),
    "Basic, choice index": (CHOICE, None, 60),
    "Basic, choice index, four times the students": (CHOICE | {"size": 4}, None, 20),
    "Basic, low incomes only": ({"targeted": True, "share": 0.4}, None, 40),
    "Peers affect choice, outcome index": ({"strength": 4}, FEEDBACK, 24),
    "Peers affect choice, choice index": (CHOICE | {"strength": -0.8}, FEEDBACK, 24),
    "Unobservables, outcome index": ({"g": 1}, peers.Unobservables(1), 40),
    "Unobservables, choice index": (CHOICE | {"g": 1}, peers.Unobservables(1), 40),
    "Peers affect choice, true strength 0": ({"strength": 0}, FEEDBACK, 10),
    "Unobservables, g = 0": ({"g": 0}, peers.Unobservables(0), 20),
    "Unobservables, g = 0, basic population": ({}, peers.Unobservables(0), 20),
    "Unobservables, g = 0, no sorting, basic population": ({}, peers.Unobservables(0, sorting=False), 20),
}
# The basic estimator's intervals: the population's settings, and the number of samples.
INTERVALS = {"outcome": ({}, 80), "choice": (CHOICE, 40)}
# The cases whose intervals are judged from two draws in each sample, and the number of samples.
POOLED = {
    "Basic, outcome index": 40,
    "Basic, choice index": 60,
    "Peers affect choice, outcome index": 20,
    "Peers affect choice, choice index": 20,
    "Unobservables, outcome index": 40,
    "Unobservables, choice index": 40,
}


def attempt(world, **options):
    """The result, or None if the estimator refuses the sample."""
    try:
        with warnings.catch_warnings(action="ignore", category=Notice):
            return peers.estimate(world.students, **world.columns, **options)
    except (InputError, SolverError):
        return None


def recover(case, students, seed):
    """One sample's estimates beside the truth, and the basic estimate of the effect from the same sample."""
    settings, model, _ = CASES[case]
    settings = dict(settings)
    world = peers.simulate_students(settings.pop("size", 1) * students, seed=seed, **settings)
    options = {name: settings[name] for name in ("index", "share") if name in settings}
    options["eligible"] = "low_income" if "targeted" in settings else None
    result = attempt(world, **options, model=model)
    if result is None:
        return []
    basic = None if model is None else attempt(world, **options)
    found, delta = result.to_frame()["estimate"], settings.get("peer_effect", 0.5)
    pairs = {
        "effect": (result.effect, world.effect),
        "peer_effect": (result.peer_effect, delta),
        "change": (result.variation * result.selection, world.effect / delta),
    }
    if "strength" in settings:
        pairs["strength"] = found["strength"], settings["strength"]
    if basic is not None:
        pairs["basic"] = result.effect, basic.effect
    return [{"case": case, "of": of, "estimate": a, "target": b} for of, (a, b) in pairs.items()]


def recovery(options):
    """For each case and quantity, the estimates' mean, and the spread of their distance from the target."""
    tables = []
    for case, (*_, samples) in CASES.items():
        seeds = range(max(2, round(options.scale * samples)))
        done = parallel_map(partial(recover, case, options.students), seeds, options.jobs, case)
        table = pd.DataFrame([row for rows in done for row in rows]).eval("error = estimate - target")
        summary = table.groupby(["case", "of"], sort=False, as_index=False).agg(
            target=("target", "mean"),
            mean=("estimate", "mean"),
            sd=("error", "std"),
            mc_error=("error", "sem"),
        )
        tables.append(summary.assign(samples=len(seeds), refused=done.count([])))
    return pd.concat(tables)


def cover(index, students, draws, seed):
    """One sample's estimates and intervals beside the truth."""
    settings, _ = INTERVALS[index]
    world, delta = peers.simulate_students(students, seed=seed, **settings), settings.get("peer_effect", 0.5)
    result = attempt(world, index=index, inference=peers.Bootstrap(draws, seed=10**6 + seed))
    if result is None:
        return None
    table = result.to_frame().loc[["effect", "peer_effect"]]
    change, drawn = result.variation * result.selection, result.draws.eval("variation * selection")
    table.loc["change"] = {"estimate": change, **describe(change, drawn.to_numpy(), result.level)}
    truth = [world.effect, delta, world.effect / delta]
    return table.assign(truth=truth, failed=result.counts["failed draws"]).rename_axis("of")


def coverage(options):
    """How often the 95% percentile interval holds the truth, and one centred on the corrected estimate."""
    tables, critical = [], stats.t.ppf(0.975, options.draws - 1)
    for index, (_, samples) in INTERVALS.items():
        seeds = range(1000, 1000 + max(2, round(options.scale * samples)))
        task = partial(cover, index, options.students, options.draws)
        done = [one for one in parallel_map(task, seeds, options.jobs, f"{index} index") if one is not None]
        table = pd.concat(done).assign(
            error=lambda t: t["estimate"] - t["truth"],
            percentile=lambda t: t["truth"].between(t["lower"], t["upper"]),
            centred=lambda t: (t["bias_corrected"] - t["truth"]).abs() <= critical * t["se"],
        )
        summary = table.groupby("of", sort=False).agg(
            truth=("truth", "mean"),
            mean=("estimate", "mean"),
            corrected=("bias_corrected", "mean"),
            sd=("error", "std"),
            bootstrap_se=("se", "mean"),
            percentile=("percentile", "mean"),
            centred=("centred", "mean"),
            failed_draws=("failed", "sum"),
        )
        sizes = {"samples": len(seeds), "refused": len(seeds) - len(done), "draws": options.draws}
        tables.append(summary.reset_index().assign(mc_error=np.sqrt(0.95 * 0.05 / len(done)), **sizes))
    return pd.concat(tables, keys=INTERVALS, names=["version"]).reset_index("version")


def two_draws(case, students, seed):
    """One sample's estimates, the truth, and the distances of two bootstrap draws from the estimates."""
    settings, model, _ = CASES[case]
    world, delta = peers.simulate_students(students, seed=seed, **settings), settings.get("peer_effect", 0.5)
    options = {"index": settings.get("index", "outcome"), "model": model}
    result = attempt(world, **options, inference=peers.Bootstrap(2, seed=10**6 + seed))
    if result is None:
        return None
    truth = {"effect": world.effect, "peer_effect": delta, "variation": world.variation}
    truth |= {"selection": world.effect / delta / world.variation, "strength": settings.get("strength")}
    found = result.to_frame()["estimate"]
    first, second = (draw - found for _, draw in result.draws.iterrows())
    table = pd.DataFrame({"truth": truth, "estimate": found, "first": first, "second": second})
    return table.dropna().astype(float).rename_axis("of")


def pooled_coverage(error, moves):
    """How often each kind of 95% interval holds the truth, if all samples' draws move like `moves`."""
    lower, upper = np.quantile(moves, [0.025, 0.975], method="weibull")
    centred = np.abs(error - moves.mean()) <= stats.norm.ppf(0.975) * moves.std(ddof=1)
    return {"percentile": np.mean((lower <= -error) & (-error <= upper)), "centred": centred.mean()}


def summarise_pooled(case, done):
    """A row for each quantity. The Monte Carlo error is from resampling the samples."""
    kept, rows, rng = [one for one in done if one is not None], [], np.random.default_rng(0)
    settings, model, _ = CASES[case]
    centred = centred_rows(settings.get("index", "outcome"), isinstance(model, peers.Unobservables))
    for of, table in pd.concat(kept).groupby("of", sort=False):
        error, moves = (table["estimate"] - table["truth"]).to_numpy(), table[["first", "second"]].to_numpy()
        kind = "centred" if of in centred else "percentile"
        again = [
            pooled_coverage(error[at], moves[at])[kind]
            for at in rng.integers(len(kept), size=(500, len(kept)))
        ]
        labels = {"case": case, "of": of, "samples": len(done), "refused": len(done) - len(kept)}
        spreads = {"bias": error.mean(), "sd": error.std(ddof=1), "bootstrap_se": moves.std(ddof=1)}
        rows.append(
            labels | spreads | pooled_coverage(error, moves) | {"reported": kind, "mc_error": np.std(again)}
        )
    return pd.DataFrame(rows)


def pooled(options):
    """Coverage from the draws of all samples together, which costs three fits for each sample."""
    tables = []
    for case, samples in POOLED.items():
        seeds = range(2000, 2000 + max(2, round(options.scale * samples)))
        done = parallel_map(partial(two_draws, case, options.students), seeds, options.jobs, case)
        tables.append(summarise_pooled(case, done))
    return pd.concat(tables)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["recovery", "coverage", "pooled"], help="run one of the studies")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the numbers of samples")
    parser.add_argument("--students", type=int, default=16_483)
    parser.add_argument("--draws", type=int, default=39, help="of the bootstrap, in each sample")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    for study in recovery, coverage, pooled:
        if options.only in (None, study.__name__):
            record(f"montecarlo_peers_{study.__name__}", study(options).assign(students=options.students))


if __name__ == "__main__":
    main()
