"""Render the site into _site/, and fail on a broken link or bad TeX."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import offline
import pypandoc
from nbdev import processors
from nbdev.serve import proc_nbs

ROOT = Path(__file__).resolve().parents[1]
NOTEBOOKS = sorted(path for path in ROOT.glob("nbs/**/*.ipynb") if ".ipynb_checkpoints" not in path.parts)
NUMBER = r"\b\d\d_(?=\w+\.ipynb)"  # the prefix that orders notebooks, and that page names drop
LONG_DOCSTRING = re.compile(r'(:\n +r?""")\s*((?:(?!""").)+?)\n\n(?:(?!""").)*?\n *-{4,}\n.*?"""', re.DOTALL)
SLOW = "This cell is slow: <code>make test</code> leaves it out, and <code>make paper</code> runs it."


def run(command: str, *arguments: object) -> None:
    subprocess.run([Path(sys.executable).with_name(command), *map(str, arguments)], cwd=ROOT, check=True)


def cells_of(path: Path) -> list[dict]:
    return json.loads(path.read_text("utf-8"))["cells"]


def check_tex() -> None:
    """Pandoc must be able to turn every formula into MathML."""
    for path in NOTEBOOKS:
        text = "\n\n".join(
            "".join(cell["source"]) for cell in cells_of(path) if cell["cell_type"] == "markdown"
        )
        text = re.sub(r"\\tag\{[^}]*\}", "", text)  # valid in the browser, unknown to pandoc
        if "$" in text:
            try:
                pypandoc.convert_text(text, "html", "markdown", extra_args=["--mathml", "--fail-if-warnings"])
            except RuntimeError as error:
                sys.exit(f"{path.relative_to(ROOT)}: {error}")


def for_reading(source: Path, processed: Path) -> None:
    """Mark the slow cells, and keep only the summary of a docstring that the interface pages show whole."""
    slow = {cell["id"] for cell in cells_of(source) if "#| slow" in "".join(cell["source"])}
    notebook, cells = json.loads(processed.read_text("utf-8")), []
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            cell["source"] = LONG_DOCSTRING.sub(r'\1\2"""', "".join(cell["source"]))
            if cell.get("id") in slow and cell["source"].strip():
                cells.append(
                    {"cell_type": "markdown", "metadata": {}, "source": f'<p class="slow">{SLOW}</p>'}
                )
        cells.append(cell)
    processed.write_text(json.dumps(notebook | {"cells": cells}), "utf-8")


def render_with_smalldocs() -> None:
    """smalldocs reads the same _quarto.yml, but names each page after its file."""
    processors._hide_dirs.discard("exporti")  # pages show the helpers that are left out of `__all__`
    processed, site = proc_nbs(n_workers=0, force=True), ROOT / "_site"
    for path in NOTEBOOKS:
        for_reading(path, processed / path.relative_to(ROOT / "nbs"))
    for path in [*processed.rglob("*.ipynb"), processed / "_quarto.yml"]:
        text = re.sub(NUMBER, "", path.read_text("utf-8"))
        text = re.sub(r"output-file: [^\\]*\\n", "", text)
        path.unlink()
        path.with_name(re.sub(NUMBER, "", path.name)).write_text(text, "utf-8")
    run("smalldocs", "render", processed, "--strict")
    shutil.rmtree(site, ignore_errors=True)
    shutil.move(processed / "_site", site)
    offline.ship_mathematics(site)
    offline.ship_search(site)
    offline.drop_remote_fonts(site)
    for path in NOTEBOOKS:
        page = site / re.sub(NUMBER, "", path.relative_to(ROOT / "nbs").as_posix())
        offline.offer_notebook(path, page.with_suffix(".html"))


if __name__ == "__main__":
    check_tex()
    run("nbdev-docs") if "--quarto" in sys.argv else render_with_smalldocs()
