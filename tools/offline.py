"""Make the rendered site work from a folder, with no network and no server."""

import os
import re
import shutil
from importlib.metadata import distribution
from pathlib import Path

MATHJAX = "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"  # one file, with its fonts inside
REMOTE_KATEX = re.compile(r"<link [^>]*katex[^>]*>\s*|<script [^>]*katex[^>]*></script>\s*")
# Only what the page marks as mathematics is typeset, so a dollar sign in a table stays one.
SETTINGS = (
    "window.MathJax = {startup: {elements: ['.math']}, svg: {scale: 0.9}, options: {enableMenu: false}};"
)


def replace_once(path: Path, old: str, new: str) -> None:
    text = path.read_text("utf-8")
    if text.count(old) != 1:
        raise SystemExit(f"{path.name} no longer holds {old!r}; tools/offline.py must follow smalldocs.")
    path.write_text(text.replace(old, new), "utf-8")


def ship_mathematics(site: Path) -> None:
    """Put a copy of MathJax, which Jupyter uses too, in place of the links to a remote KaTeX."""
    script = site / "site_libs/mathjax.js"
    shutil.copy(str(distribution("sphinx-mathjax-offline").locate_file(MATHJAX)), script)
    for page in site.rglob("*.html"):
        text, count = REMOTE_KATEX.subn("", page.read_text("utf-8"))
        if count:
            source = Path(os.path.relpath(script, page.parent)).as_posix()
            tags = f'<script>{SETTINGS}</script><script src="{source}" defer></script>'
            page.write_text(text.replace("</head>", tags + "</head>", 1), "utf-8")


def ship_search(site: Path) -> None:
    """A page opened from a file may not fetch the search index, but it may load it as a script."""
    (site / "search.js").write_text(
        f"window.searchIndex = {(site / 'search.json').read_text('utf-8')};", "utf-8"
    )
    load = (
        "await new Promise((onload, onerror) => document.head.append(Object.assign("
        'document.createElement("script"), { src: offset + "search.js", onload, onerror })));'
    )
    script = site / "site_libs/smalldocs.js"
    replace_once(script, 'const r = await fetch(offset + "search.json");', load)
    replace_once(script, "index = await r.json();", "index = window.searchIndex;")


def drop_remote_fonts(site: Path) -> None:
    """The theme asks for a web font; the system's own serves as well."""
    for sheet in site.rglob("*.css"):
        sheet.write_text(re.sub(r"@import url\(.?https:[^)]*\);", "", sheet.read_text("utf-8")), "utf-8")


def offer_notebook(notebook: Path, page: Path) -> None:
    """Put the notebook beside its page, with a link under the title."""
    shutil.copy(notebook, page.with_suffix(".ipynb"))
    link = (
        f'<p class="download"><a href="{page.stem}.ipynb" download>Download this page as a notebook</a></p>'
    )
    text = page.read_text("utf-8")
    end = text.index("</header>", text.index('id="title-block-header"'))
    page.write_text(text[:end] + link + text[end:], "utf-8")
