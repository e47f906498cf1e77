"""Time and memory of `voucher-welfare report`, from a cold start on every core, beside release f597162.

All the data are synthetic: the DC reconstruction in whole students, and a city drawn at random.
Name rows to run only those, as in `python speed_report.py likelihood`; only a full run is recorded.
"""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import psutil
from against_released import ROOT, released_code, run
from common import record, row

from voucher_welfare.data.templates import example_frames

CAUSES = {
    "every specification": "Each polynomial bound in a sweep is a search over pairs of schools.",
    "680": "Some 35 nonparametric intervals, for the sweeps and decisions, take most of it.",
    "subsampling": "The decisions and sweeps have some 40 intervals, which the release's report lacks.",
    "likelihood": "It has some 40 intervals and three sets of sweeps; figures and imports take a third.",
}
QUESTION = "students.csv schools.csv --voucher 7500 --public-cost 5355 --admin-cost 200 --out out --overwrite"


def city_frames(schools=680, students=20_000):
    """A lottery with DC's sector shares and tuition in dollars and cents, whose counts fit the model."""
    rng = np.random.default_rng(0)
    tuition = rng.lognormal(8.5, 0.48, schools).round(2)
    half, popular = students // 2, rng.dirichlet(np.full(schools, 2))
    added = rng.dirichlet(np.full(schools, 2)) * np.exp(-tuition / 4000)
    lost = rng.multinomial(round(0.079 * half), popular)
    won = lost + rng.multinomial(round(0.619 * half), added / added.sum())
    counts = [
        [half - arm.sum() - other, other, *arm] for arm, other in ((lost, half // 50), (won, half // 70))
    ]
    names = ["Government", "Other private", *(f"School {j}" for j in range(schools))]
    sectors = ["government", "non-participating", *["participating"] * schools]
    arms = {"school": names * 2, "voucher": np.repeat(["lost", "won"], len(names)), "count": np.ravel(counts)}
    return pd.DataFrame(arms), pd.DataFrame(
        {"school": names, "sector": sectors, "tuition": [None, None, *tuition]}
    )


def memory_of(process):
    """The resident memory of a process and its workers, in GB."""
    try:
        return sum(one.memory_info().rss for one in [process, *process.children(recursive=True)]) / 1e9
    except psutil.NoSuchProcess:
        return 0.0


def report(frames, options):
    """The seconds and the peak memory of one report, by the package that PYTHONPATH names."""
    script = "import sys; from voucher_welfare.report.cli import main; sys.exit(main())"
    with TemporaryDirectory() as folder:
        for name, frame in zip(["students.csv", "schools.csv"], frames):
            frame.to_csv(Path(folder, name), index=False)
        command = [sys.executable, "-P", "-c", script, "report", *QUESTION.split(), *options.split()]
        peak, start = 0.0, time.perf_counter()
        with psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
            while process.poll() is None:
                peak = max(peak, memory_of(process))
                time.sleep(0.2)
        seconds = time.perf_counter() - start
        page = Path(folder, "out/report.html").read_text("utf-8")
        assert "be computed" not in page or "--inference" not in options  # the release leaves out parts
    return seconds, peak


def without_intervals(old, seconds):
    """How the release compares, though it refuses intervals for so many schools."""
    before, more = (old.result[0], "") if old.result else (old.seconds, "more than ")
    ratio = f", {before / seconds:.2g} times as long" if old.result or before > seconds else ""
    return f"{more}{before:.3g} s{ratio}, with no intervals"


def main(wanted):
    rows, dc, before = [], example_frames(), None
    if not wanted or "released" in wanted:  # it has only subsampling, and no intervals for the decisions
        before, _ = run(released_code(), report, (dc, "--jobs -1")).result
    for method, target in ("likelihood", "at most 10"), ("subsampling", "at most 35"):
        if not wanted or method in wanted:
            seconds, _ = run(ROOT, report, (dc, f"--inference {method}")).result
            released = f"{before:.3g} s, {before / seconds:.2g} times as long" if before else ""
            rows.append(row(f"The DC report, with {method}", seconds, "s", target) | {"released": released})
    cities = {
        "city": ("The report with likelihood, 680 schools", ""),
        "whole": ("The same, with sweeps and decisions under every specification", " --no-headline-only"),
    }
    old = None if wanted else run(released_code(), report, (city_frames(), "--jobs -1"), limit=150)
    for key, (name, option) in cities.items():
        if not wanted or key in wanted:
            found = run(ROOT, report, (city_frames(), f"--inference likelihood{option}"), limit=600)
            seconds = found.result[0] if found.result else found.seconds
            released = "" if old is None else without_intervals(old, seconds)
            rows.append(row(name, seconds, found.unit, "at most 120") | {"released": released})
            if found.result:
                rows.append(row(f"{name}, peak memory", found.result[1], "GB", "at most 2"))
    for one in rows:
        missed = one["value"] > float(one["target"].split()[-1]) and one["unit"] != "GB"
        one["cause"] = next(why for key, why in CAUSES.items() if key in one["measure"]) if missed else ""
    if not wanted:
        record("speed_report", rows)


if __name__ == "__main__":
    main(sys.argv[1:])
