"""Time and memory of the competition model on simulated markets of the paper's size, on two cores.

Usage: python benchmarks/speed_competition.py [markets]
Only a run with the paper's 28 markets is recorded.
"""

import resource
import sys
from dataclasses import replace

from common import isolated, record, row, timed
from joblib.externals.loky import get_reusable_executor

from voucher_welfare import competition
from voucher_welfare.competition.geography import TEACHERS, draw_towns

JOBS = 2
AVERAGE = 23_651  # students in the paper's average market


def estimate(markets):
    quality = competition.estimate_quality(markets, list(TEACHERS))
    demand = competition.estimate_demand(quality.markets, jobs=JOBS)
    return competition.estimate_costs(quality.markets, 1220, 717, demand=demand, jobs=JOBS)


def paper_size(count):
    """The seconds for each task, and the peak memory of the larger worker in GB."""
    markets = draw_towns(count)
    one, result = timed(lambda: competition.equilibrium(markets, 1220, 717, jobs=JOBS))
    grid, results = timed(lambda: competition.counterfactuals(markets, jobs=JOBS))
    assert len(results.table) == 64
    residual = max(result.summary()["residual"], results.table["residual"].max())
    records = competition.simulate_markets(count, jobs=JOBS)
    fitting, _ = timed(estimate, records)
    get_reusable_executor(reuse=True).shutdown()  # a process reports its peak once it has ended
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    return one, grid, residual, fitting, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def one_market(students):
    markets = draw_towns(1, students=students, schools=80)
    markets = replace(markets, students=markets.students.assign(weight=AVERAGE / students))
    return min(timed(competition.equilibrium, markets, 1220, 717)[0] for _ in range(2))


def main(count=28):
    _, parent, (one, grid, residual, fitting, worker) = isolated(paper_size, count)
    size = f"School competition, {count} markets"
    rows = [
        row(f"{size}: one equilibrium", one, "s", "at most 20"),
        row(f"{size}: the 8 x 8 grid", grid, "s", "at most 600"),
        row(f"{size}: largest residual", residual, "", "below 1e-8"),
        row(f"{size}: quality, demand and costs estimated", fitting, "s", "at most 900"),
        row(f"{size}: peak memory, summed over processes", parent + JOBS * worker, "GB", "at most 4"),
    ]
    (_, _, usual), (_, memory, tenfold) = (isolated(one_market, times * AVERAGE) for times in (1, 10))
    size = "School competition, one market of 80 schools"
    rows += [
        row(f"{size}: {AVERAGE:,} students", usual, "s"),
        row(f"{size}: ten times the students", tenfold, "s"),
        row(f"{size}: ratio of the two", tenfold / usual, "times", "about 10"),
        row(f"{size}: ten times the students, peak memory", memory, "GB", "at most 4"),
    ]
    if count == 28:
        record("speed_competition", rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
