"""Coverage of the whole population's 95% interval for the cost, in three synthetic strata.

The cost at the status quo is one number, so its interval has no help from wide bounds.
Usage: python benchmarks/montecarlo_strata.py [replications]
"""

import sys
from functools import partial

import numpy as np
from common import record

import voucher_welfare as vw
from voucher_welfare.inference.methods import METHODS, make_method
from voucher_welfare.model.parameters import cost as cost_parameter
from voucher_welfare.support.parallel import parallel_map

COSTS, SIZE, VOUCHER = vw.Costs(public=5355, admin=200), 300, 4000
STRATA = {  # tuition, then the losers' and the winners' shares
    "primary": (2500, [0.70, 0.10, 0.20], [0.35, 0.05, 0.60]),
    "middle": (4500, [0.75, 0.10, 0.15], [0.45, 0.05, 0.50]),
    "secondary": (8000, [0.80, 0.10, 0.10], [0.65, 0.05, 0.30]),
}


def cost(tuition, control, treated):
    return (min(tuition, VOUCHER) + COSTS.admin) * treated[2] + COSTS.public * (treated[0] - control[0])


def replicate(method, seed):
    """The estimate of the whole population's cost, and its interval."""
    rng = np.random.default_rng(seed)
    drawn = {
        name: (tuition, *rng.multinomial(SIZE, arms) / SIZE) for name, (tuition, *arms) in STRATA.items()
    }
    strata = {
        name: vw.Experiment.from_shares([tuition], control, treated, VOUCHER, n=(SIZE, SIZE))
        for name, (tuition, control, treated) in drawn.items()
    }
    parts = [cost_parameter(one, vw.Voucher(VOUCHER), COSTS) * (1 / len(strata)) for one in strata.values()]
    inference = make_method(method, seed=seed)  # as `stratified_bounds` calls it, but for the cost alone
    (interval,), _ = inference.joint_intervals(list(strata.values()), vw.Nonparametric(), [parts])
    return np.mean([cost(*one) for one in drawn.values()]), *interval


def study(method, replications):
    truth = np.mean([cost(*one) for one in STRATA.values()])
    estimate, low, high = np.array(parallel_map(partial(replicate, method), range(replications))).T
    return {
        "method": method,
        "strata": len(STRATA),
        "students per arm": SIZE,
        "replications": replications,
        "coverage (%)": 100 * np.mean((low <= truth) & (truth <= high)),
        "times the exact margin": np.nanmean(high - low) / (2 * 1.96 * estimate.std(ddof=1)),
    }


def main(replications=300):
    record("montecarlo_strata", [study(method, replications) for method in METHODS])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
