"""Time and memory of reading. The students are synthetic, with a distinct weight each, in families of two."""

import io
import tempfile
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
from common import isolated, record, row, timed
from openpyxl import Workbook

from voucher_welfare.data.reading import read_experiment
from voucher_welfare.data.tables import MAX_ROWS
from voucher_welfare.data.templates import example_frames
from voucher_welfare.support.checks import SizeError

MILLION = 1_000_000


def students(n):
    rng = np.random.default_rng(0)
    table = example_frames()[0][["school", "voucher"]].sample(n, replace=True, random_state=rng)
    ids = np.arange(n)
    return table.assign(id=ids, weight=rng.lognormal(0, 0.3, n).round(10), cluster=ids // 2)


def write_workbook(path, table):
    """An empty workbook from openpyxl, with the sheet's XML written directly, which is ten times quicker."""
    Workbook().save(empty := io.BytesIO())

    def cell(value):
        return (
            f'<c t="inlineStr"><is><t>{value}</t></is></c>'
            if isinstance(value, str)
            else f"<c><v>{value}</v></c>"
        )

    rows = [tuple(table.columns), *table.itertuples(index=False, name=None)]
    data = "".join(f"<row>{''.join(map(cell, cells))}</row>" for cells in rows)
    with ZipFile(empty) as source, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as book:
        for name in source.namelist():
            sheet = name.startswith("xl/worksheets/")
            book.writestr(
                name, f"<worksheet><sheetData>{data}</sheetData></worksheet>" if sheet else source.read(name)
            )


def write(path, n):
    table = students(n)
    if path.suffix == ".dta":
        table.astype({"school": "category", "voucher": "category"}).to_stata(path, write_index=False)
    elif path.suffix == ".parquet":
        table.to_parquet(path, index=False)
    elif path.suffix == ".xlsx":
        write_workbook(path, table)
    elif path.suffix == ".txt":
        table.to_csv(path, index=False, sep=";", decimal=",", encoding="utf-16")
    else:
        table.to_csv(path, index=False)


def read(path, n):
    assert sum(read_experiment(path, path.with_name("schools.csv"), 7500).n) == n


def measure(path, n):
    """Seconds and peak memory. The file is written in another process, whose memory is not inherited."""
    isolated(write, path, n)
    return isolated(read, path, n)[:2]


def refuse(path):
    try:
        read(path, 0)
    except SizeError:
        return
    raise AssertionError("The file was not refused.")


def main(folder):
    example_frames()[1].to_csv(folder / "schools.csv", index=False)
    sizes = 1000, MILLION, 4 * MILLION
    (_, idle), (seconds, memory), (longer, larger) = (measure(folder / "students.csv", n) for n in sizes)
    rows = [
        row("A million students, CSV", seconds, "s", "at most 10"),
        row("A million students, CSV, peak memory", memory, "GB"),
        row("Four million against one million, time", longer / seconds, "times", "about 4"),
        row(
            "Four million against one million, added memory",
            (larger - idle) / (memory - idle),
            "times",
            "about 4",
        ),
    ]
    forms = {"txt": "UTF-16 with decimal commas", "dta": "Stata", "parquet": "Parquet", "xlsx": "Excel"}
    for suffix, name in forms.items():
        seconds, _ = measure(folder / f"students.{suffix}", MILLION)
        rows.append(row(f"A million students, {name}", seconds, "s", "at most 10"))
    past = folder / "past.csv"
    past.write_bytes(b"school,voucher\n" + b"School 01,won\n" * (MAX_ROWS["students"] + 1))
    rows.append(row("Refusing a CSV file one row past the limit", timed(refuse, past)[0], "s"))
    record("speed_reading", rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
