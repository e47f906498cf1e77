"""Every public name explains each argument and its result, with an example that runs."""

import doctest
import inspect
import json
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from reference import PAGES, arguments, methods, page_text, parsed, public_names

NAMES = {name: thing for page in PAGES for name, thing in public_names(page)}
each_name = pytest.mark.parametrize("name", NAMES)


def undescribed(thing):
    doc = parsed(thing)
    entries = [entry for entry in doc["Parameters"] + doc["Attributes"] if entry.desc]
    described = {word.strip(" *") for entry in entries for word in entry.name.split(",")}
    for base in getattr(thing, "__mro__", [])[1:]:  # a field may be described where it is defined
        described |= {word.strip() for one in parsed(base)["Attributes"] for word in one.name.split(",")}
    return [one.name for one in arguments(thing) if one.name not in described and one.name[0] != "_"]


@each_name
def test_the_docstring_is_whole(name):
    thing, doc = NAMES[name], parsed(NAMES[name])
    assert doc["Summary"] and not undescribed(thing)
    assert any(">>>" in line for line in doc["Examples"]), "There is no example."
    if inspect.isfunction(thing) and inspect.signature(thing).return_annotation not in (None, "None"):
        assert doc["Returns"], "The result is not described."


@each_name
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for thing in NAMES[name], *methods(NAMES[name]).values():
        runner.run(doctest.DocTestParser().get_doctest(inspect.getdoc(thing) or "", {}, name, None, 0))
    plt.close("all")
    assert runner.tries > 0 and runner.failures == 0


@pytest.mark.parametrize("page", PAGES)
def test_the_interface_page_is_current(page):
    (path,) = Path(__file__).parents[1].glob(f"nbs/*_reference/*_interface/[0-9][0-9]_{page}.ipynb")
    (output,) = json.loads(path.read_text("utf-8"))["cells"][-1]["outputs"]
    assert "".join(output["data"]["text/markdown"]) == page_text(page), "Run `make export`."
