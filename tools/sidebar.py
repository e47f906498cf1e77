"""The sidebar in _quarto.yml, which lists the notebooks in the order of their numbers."""

from pathlib import Path

TITLES = {
    "start": "Start here",
    "model": "The model",
    "specs": "Specifications",
    "inference": "Inference",
    "paper": "The paper reproduced",
    "decisions": "Decisions",
    "guide": "Your own data",
    "competition": "When schools respond",
    "peers": "When classmates change",
    "teachers": "When teachers move",
    "solve": "Computation",
    "reference": "Reference",
    "interface": "Functions and classes",
    "internals": "Internals",
    "support": "Support",
    "data": "Reading files",
    "report": "Reports",
    "cli": "The command line",
    "package": "The package",
}
START = "    contents:\n"


def entries(folder: Path, nbs: Path, indent: str) -> list[str]:
    lines = []
    for path in sorted(folder.glob("[0-9][0-9]_*")):
        if path.is_dir():
            lines += [f"{indent}- section: {TITLES[path.name[3:]]}", f"{indent}  contents:"]
            lines += entries(path, nbs, indent + "    ")
        elif path.suffix == ".ipynb":
            lines.append(f"{indent}- {path.relative_to(nbs).as_posix()}")
    return lines


def with_sidebar(root: Path) -> str:
    """The text of _quarto.yml, with everything after the sidebar's `contents` made anew."""
    settings = (root / "_quarto.yml").read_text("utf-8").split(START)[0]
    lines = ["      - index.ipynb", *entries(root / "nbs", root / "nbs", "      ")]
    return settings + START + "\n".join(lines) + "\n"
