"""The cream-skimming estimators and their intervals against the truth. All data are simulated.

python benchmarks/montecarlo_peers.py recovery 10
python benchmarks/montecarlo_peers.py coverage 60 --students 4000 --draws 79
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd
from common import record

from voucher_welfare import peers
from voucher_welfare.inference.parallel import parallel_map
from voucher_welfare.model.checks import InputError, Notice, SolverError

CHOICE = {"index": "choice", "peer_effect": -0.1}
FEEDBACK = peers.PeerChoice(["area_income"])

# Each case: the population's settings, and the estimator's model.
CASES = {
    "Basic, outcome index": ({}, None),
    "Basic, choice index": (CHOICE, None),
    "Basic, low incomes only": ({"targeted": True, "share": 0.4}, None),
    "Peers affect choice, outcome index": ({"strength": 4}, FEEDBACK),
    "Peers affect choice, choice index": (CHOICE | {"strength": -0.8}, FEEDBACK),
    "Unobservables, g = 1, outcome index": ({"g": 1}, peers.Unobservables(1, curve=[])),
    "Unobservables, g = 1, choice index": (CHOICE | {"g": 1}, peers.Unobservables(1, curve=[])),
    "Unobservables, g = 0, outcome index": ({"g": 0}, peers.Unobservables(0, curve=[])),
    "Basic, on the same data as g = 0": ({"g": 0}, None),
}


def recover(students, seed):
    """Each case's estimates from one sample, beside the truth."""
    rows = []
    for case, (settings, model) in CASES.items():
        world = peers.simulate_students(students, seed=seed, **settings)
        options = {name: settings[name] for name in ("index", "share") if name in settings}
        eligible = "low_income" if "targeted" in settings else None
        result = peers.estimate(world.students, **world.columns, **options, eligible=eligible, model=model)
        found = result.to_frame()["estimate"]
        truth = {"effect": world.effect, "peer_effect": settings.get("peer_effect", 0.5)}
        truth |= {"strength": settings["strength"]} if "strength" in settings else {}
        rows += [{"case": case, "of": of, "truth": truth[of], "estimate": found[of]} for of in truth]
    return rows


def recovery(options):
    done = parallel_map(partial(recover, options.students), range(options.replications), options.jobs)
    table = pd.DataFrame([row for rows in done for row in rows]).eval("error = estimate - truth")
    return table.groupby(["case", "of"], sort=False, as_index=False).agg(
        truth=("truth", "mean"), mean=("estimate", "mean"), sd=("error", "std"), mc_error=("error", "sem")
    )


def cover(students, draws, seed):
    """One sample's intervals beside the truth, or None if the estimator refuses the sample."""
    world = peers.simulate_students(students, seed=seed)
    try:
        with warnings.catch_warnings(action="ignore", category=Notice):
            result = peers.estimate(
                world.students, **world.columns, inference=peers.Bootstrap(draws, seed=seed)
            )
    except (InputError, SolverError):
        return None
    return result.to_frame().loc[["effect", "peer_effect"]].assign(truth=[world.effect, 0.5])


def coverage(options):
    task = partial(cover, options.students, options.draws)
    done = [one for one in parallel_map(task, range(options.replications), options.jobs) if one is not None]
    table = pd.concat(done).rename_axis("of").eval("covered = lower <= truth <= upper")
    summary = table.groupby("of").agg(
        truth=("truth", "mean"),
        mean=("estimate", "mean"),
        corrected=("bias_corrected", "mean"),
        sd=("estimate", "std"),
        bootstrap_se=("se", "mean"),
        coverage=("covered", "mean"),
    )
    error = np.sqrt(0.95 * 0.05 / len(done))
    return summary.reset_index().assign(
        mc_error=error, draws=options.draws, refused=options.replications - len(done)
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=["recovery", "coverage"])
    parser.add_argument("replications", type=int)
    parser.add_argument("--students", type=int, default=16_483)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    table = {"recovery": recovery, "coverage": coverage}[options.study](options)
    sizes = {"students": options.students, "replications": options.replications}
    record(f"montecarlo_peers_{options.study}", table.assign(**sizes))


if __name__ == "__main__":
    main()
