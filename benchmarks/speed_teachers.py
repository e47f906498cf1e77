"""Time and memory of the teachers' model, on 18 simulated markets.

Usage: python benchmarks/speed_teachers.py [--full]

Ten times the size always covers the equilibrium and one iteration of the moments. With --full it covers all
of estimation too, which takes several minutes more.
"""

import resource
import sys
import time
from contextlib import contextmanager

import numpy as np
from common import isolated, record, row
from joblib.externals.loky import get_reusable_executor

from voucher_welfare import teachers
from voucher_welfare.teachers.moments import FORWARD, Moments, jacobian
from voucher_welfare.teachers.samples import draw


def measure(times, jobs, estimation):
    """Seconds for each task at a multiple of the full size: elapsed with workers, and CPU time without."""
    clock, seconds = time.perf_counter if jobs > 1 else time.process_time, {}

    @contextmanager
    def timing(task):
        start = clock()
        yield
        seconds[task] = clock() - start

    truth = teachers.example_parameters()
    economy = teachers.simulated_markets(households=100_000 * times, graduates=5000 * times)
    with timing("equilibrium"):
        prices = teachers.equilibrium(economy, truth, jobs=jobs).markets
    sample = draw(economy, truth.values, prices, np.random.default_rng(1))
    guess = {name: 0.7 * x for name, x in truth.values.items() if ".type" not in name}
    if estimation:
        with timing("both steps of estimation"):
            fit = teachers.estimate(sample, truth.replace(guess))
            costs = teachers.estimate_costs(fit, jobs=jobs)
        for table in fit.table, costs.table:
            errors = table.estimate - [truth.values[name] for name in table.index]
            assert len(table) and (abs(errors) < 5 * table.std_error).all()
    else:
        with timing("one iteration of the moments"):
            moments = Moments(sample)
            values = {**truth.values, **dict(zip(moments.prices, np.log(prices.skill_price)))}
            jacobian(moments, values, [x for x in guess if "cost." not in x] + moments.prices, FORWARD)
    get_reusable_executor().shutdown()  # a worker's peak memory is known once it has ended
    worker = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    return seconds, jobs * worker / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def main():
    size, full = "Teachers, 100,000 households and 5,000 graduates", "--full" in sys.argv
    _, own, (seconds, workers) = isolated(measure, 1, 2, True)
    targets = zip(seconds.items(), ("at most 30", "at most 1,200"))
    rows = [row(f"{size}, two workers: {task}", x, "s", target) for (task, x), target in targets]
    rows.append(row(f"{size}, two workers: peak memory", own + workers, "GB", "at most 4"))
    _, _, (small, _) = isolated(measure, 1, 1, full)
    rows += [row(f"{size}, one process: {task}", x, "CPU s") for task, x in small.items()]
    size = "Teachers, ten times the size, one process"
    _, own, (large, _) = isolated(measure, 10, 1, full)
    rows += [
        row(f"{size}: {task}", x / small[task], "times the CPU", "about 10") for task, x in large.items()
    ]
    rows.append(row(f"{size}: peak memory", own, "GB"))
    record("speed_teachers", rows)


if __name__ == "__main__":
    main()
