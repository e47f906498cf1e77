"""Coverage of each method's 95% intervals, and the size of its specification test, in simulated samples.

Each sample is checked at both of the population's bounds on the benefit, and at its cost. An interval
covers a value when its test accepts that value. The size is measured where it is hardest to hold,
in a population on the edge of the model.

Every sample has its own seed, and the results file holds counts. So a run can be stopped at any time, and
the next one goes on from there. Delete the file to start afresh.

Usage: python benchmarks/montecarlo_coverage.py [minutes of CPU] [words in the names of the designs to run]
"""

import contextlib
import io
import sys
import time
import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from common import RESULTS, record

import voucher_welfare as vw
from voucher_welfare.inference.methods import METHODS
from voucher_welfare.inference.protocol import Question
from voucher_welfare.model.parameters import welfare
from voucher_welfare.model.policies import resolve_policy
from voucher_welfare.model.records import Records

COSTS, LEVEL = vw.Costs(public=5355, admin=200), 0.95
SAMPLES, WITH_LENGTH = 1000, 10
PROCEDURES = {name: method() for name, method in METHODS.items()}
PROCEDURES["printed"] = vw.Subsampling(finite_correction=False)
COUNTS = ["samples", "refused", "lower", "upper", "cost", "tested", "rejected", "measured"]


def independent(market, rng):
    return market.with_observed(rng.multinomial(market.n, market.observed) / np.array(market.n)[:, None])


def from_counts(market, counts, arm, weight=1.0, **codes):
    """An experiment from a table with a row of counts for each cluster, or each arm of a stratum."""
    row, choice = np.nonzero(counts)
    nobody, weights = np.zeros(len(market.labels), dtype=bool), np.broadcast_to(weight, len(arm))
    codes = {name: values[row] for name, values in codes.items()}
    records = Records(
        2, nobody, arm[row], choice, weights[row], counts[row, choice], sets=market.sets, **codes
    )
    return market.with_records(records)


def villages(sizes, market, rng):
    """Villages that lie in one arm, two in five of them losing, with a correlation of 0.2 in choices."""
    arm = (np.arange(len(sizes)) % 5 >= 2).astype(int)
    counts = np.array([rng.multinomial(n, rng.dirichlet(4 * market.shares[z])) for n, z in zip(sizes, arm)])
    return from_counts(market, counts, arm, cluster=np.arange(len(sizes)))


def two_lotteries(market, rng):
    """Two strata of 1,000, in which 80% and 20% win, with very different tastes for the school."""
    arm, stratum, sizes = np.array([0, 1, 0, 1]), np.array([0, 0, 1, 1]), np.array([200, 800, 800, 200])
    shares = market.shares[arm] + np.outer([0.225, 0.25, -0.225, -0.25], [-1, 0, 1])
    return from_counts(market, rng.multinomial(sizes, shares), arm, 1000 / sizes, stratum=stratum)


def schools(count, sizes):
    control, treated = [0.9, 0.02, 0.03, 0.03, 0.02], [0.29, 0.01, 0.3, 0.35, 0.05]
    three = vw.Experiment.from_shares([2000, 5000, 7000], control, treated, 7500)
    return replace(three if count == 3 else vw.datasets.dc_osp(), n=sizes, records=None)


def one_school(control, treated, voucher, sizes):
    shares = [[0.95 - share, 0.05, share] for share in (control, treated)]
    return vw.Experiment.from_shares([4000], *shares, voucher, sizes)


def one_good(prices, demand, sizes):
    """Arms in falling order of price, with the lowest as the policy."""
    market = vw.Experiment.from_prices(np.c_[0 * prices, prices], np.c_[1 - demand, demand], sizes)
    return replace(market, offer=market.prices[-1])


def line(arms, people, first, last):
    return one_good(np.linspace(100, 0, arms), np.linspace(first, last, arms), [people] * arms)


def stoves():
    """The stove experiment's prices, offered to people drawn from its elicited values."""
    real, values = vw.datasets.cookstoves(), np.asarray(vw.datasets.cookstove_values())
    order = np.argsort(-real.prices[:, 1])
    prices = real.prices[order, 1]
    return one_good(prices, (values >= prices[:, None]).mean(axis=1), np.array(real.n)[order])


def tenth_missing(market):
    observed = np.c_[0.9 * market.shares, [0.1, 0.1]]
    return replace(market, sets=np.ones((1, len(market.labels)), dtype=bool)).with_observed(observed)


@dataclass
class Design:
    name: str
    build: Callable
    spec: object = field(default_factory=vw.Nonparametric)
    sample: Callable = independent
    printed: bool = False  # whether to run the paper's procedure as printed too
    ratio: bool = False  # whether the benefit's place is taken by benefit over cost
    slow: bool = False

    @cached_property
    def market(self):
        return self.build()

    @cached_property
    def edge(self):
        """The same population, with as many winners as losers at non-participating schools."""
        if len(self.market.labels) == 2:
            return self.market
        shares = self.market.observed.copy()
        shares[1, :2] = shares[1, :2].sum() - shares[0, 1], shares[0, 1]
        return self.market.with_observed(shares)

    @cached_property
    def hypotheses(self):
        """Each check's parameter and true value."""
        costs = COSTS if len(self.market.labels) > 2 else vw.Costs()
        benefit, cost, _ = welfare(self.market, resolve_policy(self.market, None), costs).values()
        truth = vw.bounds(self.market, spec=self.spec, costs=costs)
        ends = {"lower": truth.benefit.lower, "upper": truth.benefit.upper}
        if self.ratio:
            return {name: (benefit - end / truth.cost.lower * cost, 0.0) for name, end in ends.items()}
        return {name: (benefit, end) for name, end in ends.items()} | {"cost": (cost, truth.cost.lower)}


def designs():
    sizes, cubic = {200: (80, 120), 1820: (730, 1090)}, vw.Nonseparable(3)
    for count in 3, 68:
        for total, n in sizes.items():
            name, build = f"{count} schools, {total:,} students", partial(schools, count, n)
            yield Design(name, build, printed=True)
            yield Design(f"{name}, nonseparable", build, cubic, printed=True, slow=count == 68)
    three = partial(schools, 3, sizes[1820])
    yield Design("182 villages of 10", three, sample=partial(villages, [10] * 182), printed=True)
    for count in 30, 150:
        yield Design(
            f"{count} villages of 8 to 32", three, sample=partial(villages, np.resize([8, 20, 32], count))
        )
    yield Design(
        "Strata with unequal odds", partial(one_school, 0.275, 0.55, 4000, (1000, 1000)), sample=two_lotteries
    )
    for users in 4, 2.5:
        yield Design(
            f"{users} of 500 against a million", partial(one_school, 0, users / 500, 3000, (10**6, 500))
        )
    yield Design("A tenth of choices missing", lambda: tenth_missing(vw.datasets.two_schools()))
    yield Design("Benefit over cost", vw.datasets.two_schools, ratio=True)
    yield Design("26 arms of 15, flat demand", partial(line, 26, 15, 0.5, 0.5))
    yield Design("26 arms of 15, sloping demand", partial(line, 26, 15, 0.2, 0.8))
    yield Design("100 arms of 4, sloping demand", partial(line, 100, 4, 0.2, 0.8))
    yield Design("Stove prices and values", stoves)


@dataclass(frozen=True, eq=False)
class Reusing(Question):
    """A question that keeps its projector from one sample to the next, as only the shares change."""

    projectors: dict = field(default_factory=dict)

    def projector(self):
        key = tuple(map(id, self.parts))
        if key not in self.projectors:
            self.projectors[key] = super().projector()
        return self.projectors[key]


def one_sample(design, how, number, projectors):
    """The counts that one sample adds."""
    rng = np.random.default_rng([zlib.crc32(design.name.encode()), number])
    data, edge = (design.sample(market, rng) for market in (design.market, design.edge))
    how = replace(how, seed=number) if "seed" in how.options() else how
    ask, found = partial(Reusing, spec=design.spec, projectors=projectors), Counter(samples=1)
    try:
        tester, edge_tester = (how.tester(ask((one,)))[0] for one in (data, edge))
    except vw.InputError:
        return found + Counter(refused=1)
    for name, (parameter, value) in design.hypotheses.items():
        question = ask((data,), parts=(parameter,))
        found[name] = int(tester(question).accepts(LEVEL, value / question.scale))
    if not (test := edge_tester(ask((edge,)))).untestable:
        found.update(tested=1, rejected=int(not test.accepts(LEVEL)))
    if number < WITH_LENGTH and not (design.ratio or design.slow):
        (benefit, lower), (_, upper) = design.hypotheses["lower"], design.hypotheses["upper"]
        [(low, high)], _ = how.intervals(data, design.spec, [benefit])
        found.update(measured=int(high >= low), margins=np.nan_to_num(high - low - (upper - lower)))
    return found


def run(design, how, numbers):
    projectors, total = {}, Counter()
    for number in numbers:
        total.update(one_sample(design, how, number, projectors))
    return total


def load():
    path = RESULTS / "montecarlo_coverage.csv"
    rows = pd.read_csv(path).to_dict("records") if path.exists() else []
    return {
        (row["design"], row["method"]): Counter({k: row[k] for k in [*COUNTS, "margins", "seconds"]})
        for row in rows
    }


def main(minutes=600, *words):
    """Always extend the least advanced run, giving the likelihood ratio three times as many samples."""
    jobs = {
        (design.name, name): (design, how)
        for design in designs()
        for name, how in PROCEDURES.items()
        if design.printed or name != "printed"
    }
    totals, stop = {key: Counter() for key in jobs} | load(), time.process_time() + 60 * float(minutes)

    def progress(key):
        return (
            (totals[key]["samples"] + 1)
            * (1 if key[1] == "likelihood" else 3)
            * (8 if jobs[key][0].slow else 1)
        )

    chosen = [key for key in jobs if all(word in " ".join(key) for word in words)]
    while time.process_time() < stop and (
        left := [key for key in chosen if totals[key]["samples"] < SAMPLES]
    ):
        key, start = min(left, key=progress), time.process_time()
        (design, how), done = jobs[key], totals[key]["samples"]
        totals[key].update(run(design, how, range(done, min(done + (10 if design.slow else 50), SAMPLES))))
        totals[key]["seconds"] += time.process_time() - start
        rows = [
            {"design": key[0], "method": key[1]} | {k: total[k] for k in [*COUNTS, "margins", "seconds"]}
            for key, total in totals.items()
        ]
        with contextlib.redirect_stdout(io.StringIO()):
            record("montecarlo_coverage", rows)
        print(*key, dict(totals[key]), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
