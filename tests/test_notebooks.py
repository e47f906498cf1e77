"""Every notebook runs top to bottom in a fresh process; cells marked `slow` are left to `make paper`."""

import json
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest

NBS = Path(__file__).parents[1] / "nbs"
NOTEBOOKS = sorted(path for path in NBS.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts)
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: str(path.relative_to(NBS)))


# Each notebook's process is forked from one that has loaded the libraries, but nothing of this package.
PROCESSES = multiprocessing.get_context("forkserver" if sys.platform == "linux" else "spawn")
PROCESSES.set_forkserver_preload(["nbdev.test", "cvxpy", "pandas", "scipy.stats", "matplotlib.pyplot"])


@each_notebook
def test_notebook_runs(path):
    with ProcessPoolExecutor(1, mp_context=PROCESSES) as pool:
        passed, _ = pool.submit(run_notebook, path).result()
    assert passed, f"Run `nbdev-test {path}` for the traceback."


def run_notebook(path):
    from nbdev.test import test_nb

    outcome = test_nb(path, skip_flags=["slow"], basepath=NBS.parent)
    for worker in multiprocessing.active_children():  # joblib's idle workers would keep the process alive
        worker.terminate()
    return outcome


@each_notebook
def test_stored_outputs_are_clean(path):
    outputs = [
        out for cell in json.loads(path.read_text("utf-8"))["cells"] for out in cell.get("outputs", [])
    ]
    assert not [out for out in outputs if out["output_type"] == "error" or out.get("name") == "stderr"]
    assert not [out for out in outputs if any("widget" in kind for kind in out.get("data", {}))]


@each_notebook
def test_the_page_is_whole_and_in_the_sidebar(path):
    """nbdev keeps only the title and summary of the first cell; anything more would be lost."""
    title, summary = "".join(json.loads(path.read_text("utf-8"))["cells"][0]["source"]).split("\n\n")
    assert title.startswith("# ") and summary.startswith("> ")
    assert f"- {path.relative_to(NBS).as_posix()}\n" in (NBS.parent / "_quarto.yml").read_text("utf-8")
