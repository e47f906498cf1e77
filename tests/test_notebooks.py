"""Every notebook runs top to bottom in a fresh process; cells marked `slow` are left to `make paper`."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

NBS = Path(__file__).parents[1] / "nbs"
NOTEBOOKS = sorted(path for path in NBS.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts)
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: str(path.relative_to(NBS)))


@each_notebook
def test_notebook_runs(path):
    command = [Path(sys.executable).with_name("nbdev-test"), path]
    run = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"MPLBACKEND": "Agg"})
    assert run.returncode == 0 and "Success" in run.stdout, run.stdout + run.stderr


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
