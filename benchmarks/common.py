"""What the benchmark scripts share: fresh processes, and one CSV of results for each script."""

import os
import platform
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

RESULTS = Path(__file__).parent / "results"


def timed(function, *arguments):
    """The seconds that a call takes, and its result."""
    start = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - start, result


def _measure(function, arguments):
    seconds, result = timed(function, *arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024), result


def isolated(function, *arguments):
    """Call in a new process; return the seconds, that process's peak memory in GB, and the result."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_measure, function, arguments).result()


def machine():
    system = f"{platform.machine()} {platform.system()}"
    return f"{os.cpu_count()} cores, {system}, Python {platform.python_version()}"


def record(name, table):
    """Print a table (rows as dicts, or a DataFrame) and store it where the site's pages read it."""
    import pandas as pd

    table = pd.DataFrame(table)
    print(table.to_string(index=False))
    table.assign(machine=machine()).to_csv(RESULTS / f"{name}.csv", index=False, float_format="%.4g")


def row(measure, value, unit, target=""):
    """One line of a speed table."""
    print(f"{measure}: {value:.4g} {unit}", file=sys.stderr, flush=True)
    return {"measure": measure, "value": value, "unit": unit, "target": target}
