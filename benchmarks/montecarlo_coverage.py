"""Coverage of the 95% intervals and size of the specification test, in samples from known shares.

An interval covers a value when the test accepts it, so each sample is tested at the two ends of the
population's bounds on the benefit and at its cost. The size is measured where it is hardest to hold: in a
population whose non-participating share is the same in both arms, on the edge of the model.

Usage: python benchmarks/montecarlo_coverage.py [samples with 3 schools] [samples with 68] [jobs]
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from common import record

import voucher_welfare as vw
from voucher_welfare.inference.subsamples import draw_subsamples
from voucher_welfare.inference.testing import ShareTest, accepts
from voucher_welfare.model.parameters import welfare
from voucher_welfare.model.records import Records
from voucher_welfare.solve.engine import make_projector
from voucher_welfare.support.parallel import parallel_map

COSTS, BATCH = vw.Costs(public=5355, admin=200), 50
SIZES = {200: (80, 120), 1820: (730, 1090)}


def population(schools):
    control, treated = [0.9, 0.02, 0.03, 0.03, 0.02], [0.29, 0.01, 0.3, 0.35, 0.05]
    three = vw.Experiment.from_shares([2000, 5000, 7000], control, treated, 7500)
    return three if schools == 3 else vw.datasets.dc_osp()


def on_the_edge(market):
    shares = market.shares.copy()
    shares[1, :2] = shares[1, :2].sum() - shares[0, 1], shares[0, 1]
    return replace(market, shares=shares)


def sample(market, size, clustered, rng):
    """Independent students, or villages of ten in one arm whose choices have a correlation of 0.2."""
    if not clustered:
        counts = [rng.multinomial(n, p) / n for n, p in zip(SIZES[size], market.shares)]
        return replace(market, shares=np.array(counts), n=SIZES[size])
    arm = np.repeat([0, 1], np.array(SIZES[size]) // 10)
    counts = np.array([rng.multinomial(10, rng.dirichlet(4 * market.shares[z])) for z in arm])
    village, choice = np.nonzero(counts)
    nobody, weight = np.zeros(counts.shape[1], dtype=bool), np.ones(len(choice))
    records = Records(2, nobody, arm[village], choice, weight, counts[village, choice], village)
    return replace(market, shares=records.shares(), n=records.sizes(), records=records)


def verdicts(projector, data, drawn, *theta):
    """Whether the paper's procedure accepts, and ours, which accepts whatever the paper's does."""
    printed = accepts(ShareTest(projector, data.shares, drawn, False), 0.95, *theta)
    return printed, printed or accepts(ShareTest(projector, data.shares, drawn, True), 0.95, *theta)


def batch(task):
    schools, size, spec, clustered, seeds = task
    market = population(schools)
    truth, named = vw.bounds(market, spec=spec, costs=COSTS), welfare(market, vw.Voucher(7500), COSTS)
    projectors = {name: make_projector(spec, market, [named[name]]) for name in ("benefit", "cost")}
    projectors["fit"] = make_projector(spec, market, [])
    hypotheses = {
        "lower": ("benefit", truth.benefit.lower),
        "upper": ("benefit", truth.benefit.upper),
        "cost": ("cost", truth.cost.lower),
    }
    rows = []
    for seed in seeds:
        rng = np.random.default_rng([schools, size, seed])
        data, edge = (sample(shares, size, clustered, rng) for shares in (market, on_the_edge(market)))
        drawn = draw_subsamples(data, 200, seed)
        found = {
            key: verdicts(projectors[name], data, drawn, value / named[name].scale)
            for key, (name, value) in hypotheses.items()
        }
        found["size"] = [not ok for ok in verdicts(projectors["fit"], edge, draw_subsamples(edge, 200, seed))]
        design = {"schools": schools, "N": size, "spec": str(spec), "clusters": clustered}
        for i, procedure in enumerate(["paper", "ours"]):
            rows.append(design | {"procedure": procedure} | {key: pair[i] for key, pair in found.items()})
    return rows


def summarise(batches):
    table = pd.DataFrame([row for rows in batches for row in rows])
    groups = table.groupby(["schools", "N", "spec", "clusters", "procedure"], sort=False)
    return groups.mean().assign(samples=groups.size()).reset_index()


def main(few=1000, many=200, jobs=-1):
    specs = vw.Nonparametric(), vw.Nonseparable(3)
    designs = [(schools, size, spec, False) for schools in (3, 68) for size in SIZES for spec in specs]
    tasks = [
        (*design, range(start, min(start + BATCH, count)))
        for design in [*designs, (3, 1820, specs[0], True)]
        for count in [few if design[0] == 3 else many]
        for start in range(0, count, BATCH)
    ]
    record("montecarlo_coverage", summarise(parallel_map(batch, tasks, jobs, "Samples")))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
