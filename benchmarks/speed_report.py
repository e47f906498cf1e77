"""Time and memory of `voucher-welfare report`, from a cold start on every core, beside release f597162.

All the data are synthetic: the DC reconstruction in whole students, and a city drawn at random.
Name rows to run only those, as in `python speed_report.py likelihood`; only a full run is recorded.
"""

import os
import subprocess
import sys
import tarfile
import time
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import psutil
from common import record, row

from voucher_welfare.data.templates import example_frames

ROOT, RELEASE = Path(__file__).parents[1], "f597162"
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


def report(frames, options, package=ROOT, module="cli.main"):
    """The seconds and the peak memory of one report."""
    script = f"import sys; from voucher_welfare.{module} import main; sys.exit(main())"
    with TemporaryDirectory() as folder:
        for name, frame in zip(["students.csv", "schools.csv"], frames):
            frame.to_csv(Path(folder, name), index=False)
        command = [sys.executable, "-c", script, "report", *QUESTION.split(), *options.split()]
        environment, peak, start = os.environ | {"PYTHONPATH": str(package)}, 0.0, time.perf_counter()
        with psutil.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL) as process:
            while process.poll() is None:
                peak = max(peak, memory_of(process))
                time.sleep(0.1)
        seconds = time.perf_counter() - start
        assert "could not be computed" not in Path(folder, "out/report.html").read_text("utf-8")
    return seconds, peak


def released_report():
    """The release's DC report with every core. It has only subsampling, and no intervals for decisions."""
    archive = subprocess.run(
        ["git", "archive", RELEASE, "voucher_welfare"], cwd=ROOT, capture_output=True, check=True
    )
    with TemporaryDirectory() as folder, tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        return report(example_frames(), "--jobs -1", folder, "report.cli")[0]


def main(wanted):
    rows, before = [], released_report() if not wanted or "released" in wanted else None
    if before:
        rows.append(row(f"The DC report at {RELEASE}, with subsampling", before, "s"))
    for method, target in ("likelihood", "at most 10"), ("subsampling", "at most 35"):
        if not wanted or method in wanted:
            seconds, _ = report(example_frames(), f"--inference {method}")
            rows.append(row(f"The DC report with --inference {method}", seconds, "s", target))
            if before:
                rows.append(row(f"{RELEASE}'s DC report, over that with {method}", before / seconds, "times"))
    if not wanted or "city" in wanted:
        seconds, memory = report(city_frames(), "--inference likelihood")
        name = "The report with --inference likelihood, 680 schools and 20,000 students"
        rows += [
            row(name, seconds, "s", "at most 120"),
            row(f"{name}, peak memory", memory, "GB", "at most 2"),
        ]
    if not wanted:
        record("speed_report", rows)


if __name__ == "__main__":
    main(sys.argv[1:])
