"""Render the site into _site/, and fail on a broken link or bad TeX."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pypandoc
from nbdev import processors
from nbdev.serve import proc_nbs

ROOT = Path(__file__).resolve().parents[1]
NUMBER = r"\b\d\d_(?=\w+\.ipynb)"  # the prefix that orders notebooks, and that page names drop


def run(command: str, *arguments: object) -> None:
    subprocess.run([Path(sys.executable).with_name(command), *map(str, arguments)], cwd=ROOT, check=True)


def check_tex() -> None:
    """Pandoc must be able to turn every formula into MathML."""
    for path in sorted(ROOT.glob("nbs/**/[!.]*.ipynb")):
        cells = json.loads(path.read_text("utf-8"))["cells"]
        text = "\n\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
        text = re.sub(r"\\tag\{[^}]*\}", "", text)  # valid in the browser, unknown to pandoc
        try:
            pypandoc.convert_text(text, "html", "markdown", extra_args=["--mathml", "--fail-if-warnings"])
        except RuntimeError as error:
            sys.exit(f"{path.relative_to(ROOT)}: {error}")


def render_with_smalldocs() -> None:
    """smalldocs reads the same _quarto.yml, but names each page after its file."""
    processed = proc_nbs(n_workers=0, force=True)
    for path in [*processed.rglob("*.ipynb"), processed / "_quarto.yml"]:
        text = re.sub(NUMBER, "", path.read_text("utf-8"))
        text = re.sub(r"output-file: [^\\]*\\n", "", text)
        path.unlink()
        path.with_name(re.sub(NUMBER, "", path.name)).write_text(text, "utf-8")
    run("smalldocs", "render", processed, "--strict")
    run("smalldocs", "check", processed)
    shutil.rmtree(ROOT / "_site", ignore_errors=True)
    shutil.move(processed / "_site", ROOT / "_site")


if __name__ == "__main__":
    check_tex()
    processors._hide_dirs.discard("exporti")  # pages show the helpers that are left out of `__all__`
    run("nbdev-docs") if shutil.which("quarto") else render_with_smalldocs()
