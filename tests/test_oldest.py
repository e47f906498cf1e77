"""The commands give the same numbers on the lowest versions of the libraries that settings.ini allows."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest
import rdata

import voucher_welfare as vw

ROOT = Path(__file__).parents[1]
OLDEST = ROOT / ".venv/oldest/bin/python"
RUN_ALL = """
import contextlib, io, json, sys
from voucher_welfare.cli.main import main
printed = []
for command in sys.argv[1:]:
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main(command.split()) == 0, command
    printed.append(out.getvalue())
print(json.dumps(printed))
"""
LOTTERY = "students.xlsx schools.csv --voucher 3000 --public-cost 5355 --admin-cost 200"
COMMANDS = [
    *(f"bounds nets.{ending} --json" for ending in ("csv", "xlsx", "dta", "sav", "rds", "parquet")),
    *(f"bounds {LOTTERY} --json --inference {name}" for name in ("likelihood", "subsampling", "bootstrap")),
    f"bounds {LOTTERY} --json --spec nonseparable:2",
    f"report {LOTTERY} --json --spec nonparametric --inference likelihood --jobs 1 --out lottery",
    "report nets.csv --json --spec nonparametric --no-intervals --jobs 1 --out nets",
]


def write_files(folder):
    nets = vw.datasets.counts("bed_nets").astype(float)
    nets.to_csv(folder / "nets.csv", index=False)
    nets.to_excel(folder / "nets.xlsx", index=False)
    nets.to_stata(folder / "nets.dta", write_index=False)
    nets.to_parquet(folder / "nets.parquet")
    pyreadstat.write_sav(nets, str(folder / "nets.sav"))
    rdata.write_rds(str(folder / "nets.rds"), nets.set_axis(nets.columns.astype(object), axis=1))
    students = {"school": list("GABGAB"), "voucher": [0, 0, 0, 1, 1, 1], "count": [375, 75, 50, 270, 135, 95]}
    pd.DataFrame(students).to_excel(folder / "students.xlsx", index=False)
    schools = "school,sector,tuition\nG,government,\nA,participating,$4000\nB,participating,$8000\n"
    (folder / "schools.csv").write_text(schools)


def printed_by(python, folder, commands):
    folder.mkdir()
    write_files(folder)
    env = os.environ | {"PYTHONPATH": str(ROOT)}
    run = subprocess.run(
        [python, "-c", RUN_ALL, *commands], cwd=folder, env=env, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


@pytest.mark.skipif(not OLDEST.exists(), reason="`make test` installs the oldest libraries.")
def test_the_oldest_libraries_give_the_same_numbers(tmp_path):
    *old, demo = printed_by(OLDEST, tmp_path / "old", [*COMMANDS, "demo"])
    assert "[364, 5,239]" in demo
    for command, *both in zip(COMMANDS, old, printed_by(sys.executable, tmp_path / "new", COMMANDS)):
        then, now = (json.loads(text)["surplus"] for text in both)
        assert [then["lower"], then["upper"]] == pytest.approx([now["lower"], now["upper"]], rel=1e-6), (
            command
        )
        assert (then["ci"] or []) == pytest.approx(now["ci"] or [], rel=1e-2), command
