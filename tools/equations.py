"""Link each equation number in the prose to the one place where that equation is displayed.

An author displays an equation with `\\tag{31}` and cites it as `(31)`. Each companion model numbers
its equations after its own paper, so a number means something only within its book.
"""

import json
import os
import re
from pathlib import Path

OWN_BOOKS = {"08_competition", "09_peers", "10_teachers"}
NUMBER = r"(?:[A-Z]\d?\.)?\d{1,2}[a-z]?"
DISPLAY = re.compile(r"^([ >]*)(.*?)(\$\$(?s:.*?)\$\$)", re.MULTILINE)
TAG = re.compile(rf"\\tag\{{({NUMBER})\}}")
ANCHORS = re.compile(r'(?:<a id="eq-[^"]*"></a>)+(?:\n[ >]*\n[ >]*)?')
LINKED = re.compile(rf"\[(\({NUMBER}\))\]\([^)]*#eq-[^)]*\)")
# Code, mathematics, links and headings are passed over; the last alternative is a citation.
CITED = re.compile(
    r"```(?s:.*?)```|`[^`]*`|\\\$|\$\$(?s:.*?)\$\$|\$[^$]*\$|\[[^\]]*\]\([^)]*\)|^#.*|<summary>.*"
    rf"|(?<![\w)])\(({NUMBER})\)",
    re.MULTILINE,
)


def anchor(number: str) -> str:
    return "eq-" + number.replace(".", "").lower()


def with_anchors(display: re.Match[str]) -> str:
    margin, before, formula = display.groups()
    anchors = "".join(f'<a id="{anchor(number)}"></a>' for number in TAG.findall(formula))
    gap = f"\n{margin.rstrip()}\n{margin}" if anchors and not before else ""
    return margin + before + anchors + gap + formula


def link_equations(nbs: Path) -> list[str]:
    """Rewrite the links and anchors in every notebook; return the faults that an author must mend."""
    paths = [path for path in sorted(nbs.glob("*/**/*.ipynb")) if ".ipynb_checkpoints" not in path.parts]
    notebooks = {path: json.loads(path.read_text("utf-8")) for path in paths}
    prose = [
        (path, cell)
        for path, notebook in notebooks.items()
        for cell in notebook["cells"][1:]  # the first cell is the title, which cannot hold a link
        if cell["cell_type"] == "markdown"
    ]
    homes, faults = {}, []

    def book(path: Path) -> str:
        return "".join(OWN_BOOKS.intersection(path.parts))

    for path, cell in prose:
        for _, _, formula in DISPLAY.findall("".join(cell["source"])):
            for number in TAG.findall(formula):
                if (book(path), number) in homes:
                    faults.append(
                        f"{path.name} displays ({number}), as {homes[book(path), number].name} does"
                    )
                homes.setdefault((book(path), number), path)

    for path, cell in prose:

        def link(found: re.Match[str], path: Path = path) -> str:
            if (number := found[1]) is None:
                return found[0]
            if (home := homes.get((book(path), number))) is None:
                faults.append(f"{path.relative_to(nbs)} cites ({number}), which is displayed nowhere")
                return found[0]
            target = "" if home == path else Path(os.path.relpath(home, path.parent)).as_posix()
            return f"[({number})]({target}#{anchor(number)})"

        plain = LINKED.sub(r"\1", ANCHORS.sub("", "".join(cell["source"])))
        cell["source"] = CITED.sub(link, DISPLAY.sub(with_anchors, plain)).splitlines(keepends=True)

    for path, notebook in notebooks.items():
        path.write_text(json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False) + "\n", "utf-8")
    return list(dict.fromkeys(faults))
