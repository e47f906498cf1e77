"""Time and memory of the teachers' model, on 18 simulated markets.

Usage: python benchmarks/speed_teachers.py
"""

import resource
import sys
import time
from contextlib import contextmanager

import numpy as np
from common import isolated, record, row
from joblib.externals.loky import get_reusable_executor

from voucher_welfare import teachers
from voucher_welfare.teachers.samples import draw


def measure(households, graduates, jobs):
    """Seconds for each task, elapsed with workers and CPU time without; and the workers' peak memory."""
    clock, seconds = time.perf_counter if jobs > 1 else time.process_time, {}

    @contextmanager
    def timing(task):
        start = clock()
        yield
        seconds[task] = clock() - start

    truth = teachers.example_parameters()
    economy = teachers.simulated_markets(households=households, graduates=graduates)
    with timing("equilibrium"):
        prices = teachers.equilibrium(economy, truth, jobs=jobs).markets
    sample = draw(economy, truth.values, prices, np.random.default_rng(1))
    guess = {name: 0.7 * x for name, x in truth.values.items() if ".type" not in name}
    with timing("both steps of estimation"):
        fit = teachers.estimate(sample, truth.replace(guess))
        costs = teachers.estimate_costs(fit, jobs=jobs)
    for table in fit.table, costs.table:
        errors = table.estimate - [truth.values[name] for name in table.index]
        assert len(table) and (abs(errors) < 5 * table.std_error).all()
    get_reusable_executor().shutdown()  # a worker's peak memory is known once it has ended
    worker = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    return seconds, jobs * worker / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def study(households=100_000, graduates=5000):
    size = f"Teachers, {households:,} households and {graduates:,} graduates"
    _, own, (seconds, workers) = isolated(measure, households, graduates, 2)
    targets = zip(seconds.items(), ("at most 30", "at most 1,200"))
    rows = [row(f"{size}, two workers: {task}", x, "s", target) for (task, x), target in targets]
    rows.append(row(f"{size}, two workers: peak memory", own + workers, "GB", "at most 4"))
    _, _, (small, _) = isolated(measure, households, graduates, 1)
    rows += [row(f"{size}, one process: {task}", x, "CPU s") for task, x in small.items()]
    size = "Teachers, ten times the size, one process"
    _, own, (large, _) = isolated(measure, 10 * households, 10 * graduates, 1)
    rows += [
        row(f"{size}: {task}", x / small[task], "times the CPU", "about 10") for task, x in large.items()
    ]
    return [*rows, row(f"{size}: peak memory", own, "GB")]


if __name__ == "__main__":
    record("speed_teachers", study())
