"""Coverage of the whole population's 95% interval for the cost, in three synthetic strata.

The cost at the status quo is one number, so its interval has no help from wide bounds.
Usage: python benchmarks/montecarlo_strata.py [replications]
"""

import sys

import numpy as np
from common import record

import voucher_welfare as vw
from voucher_welfare.support.parallel import parallel_map

COSTS, SIZE, VOUCHER = vw.Costs(public=5355, admin=200), 300, 4000
STRATA = {  # tuition, then the losers' and the winners' shares
    "primary": (2500, [0.70, 0.10, 0.20], [0.35, 0.05, 0.60]),
    "middle": (4500, [0.75, 0.10, 0.15], [0.45, 0.05, 0.50]),
    "secondary": (8000, [0.80, 0.10, 0.10], [0.65, 0.05, 0.30]),
}


def cost(tuition, control, treated):
    return (min(tuition, VOUCHER) + COSTS.admin) * treated[2] + COSTS.public * (treated[0] - control[0])


def replicate(seed):
    """The estimate of the whole population's cost, and its interval."""
    rng = np.random.default_rng(seed)
    drawn = {
        name: (tuition, *rng.multinomial(SIZE, arms) / SIZE) for name, (tuition, *arms) in STRATA.items()
    }
    strata = {
        name: vw.Experiment.from_shares([tuition], control, treated, VOUCHER, n=(SIZE, SIZE))
        for name, (tuition, control, treated) in drawn.items()
    }
    result = vw.stratified_bounds(strata, costs=COSTS, inference=vw.Subsampling(seed=seed))
    return np.mean([cost(*one) for one in drawn.values()]), *result.cost.ci


def main(replications=200):
    truth = np.mean([cost(*one) for one in STRATA.values()])
    estimate, low, high = np.array(parallel_map(replicate, range(replications))).T
    summary = {
        "strata": len(STRATA),
        "students per arm": SIZE,
        "replications": replications,
        "coverage (%)": 100 * np.mean((low <= truth) & (truth <= high)),
        "times the exact margin": np.nanmean(high - low) / (2 * 1.96 * estimate.std(ddof=1)),
    }
    record("montecarlo_strata", [summary])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
