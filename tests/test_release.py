"""Programs and pickles made with release f597162 keep working, and imports point one way."""

import inspect
import json
import pickle
import subprocess
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

import voucher_welfare as vw

DATA = Path(__file__).parent / "data"
# For each module, each name's parameters. "=" marks a default, and ":" a keyword-only parameter.
RELEASED = json.loads((DATA / "released_names.json").read_text())


def check_calls(function, released):
    """Every call that the released signature took is taken now, with the same meaning."""
    signature, words = inspect.signature(function), released.split()
    named = [word for word in words if not word.startswith("*")]
    positional = [word.strip("/=") for word in named if not word.startswith(":")]
    assert list(signature.parameters)[: len(positional)] == positional
    keywords = dict.fromkeys(word.strip(":=") for word in named if word.startswith(":"))
    signature.bind(*positional, **keywords)
    signature.bind(**dict.fromkeys(word.strip(":") for word in named if not word.endswith("=")))
    if any(word.startswith("**") for word in words):
        assert any(one.kind is one.VAR_KEYWORD for one in signature.parameters.values())


@pytest.mark.parametrize("name", RELEASED)
def test_released_names_take_the_same_calls(name):
    module = import_module(f"voucher_welfare.{name}")
    assert not {entry for entry in RELEASED[name] if "." not in entry} - set(module.__all__)
    for entry, released in RELEASED[name].items():
        found = reduce(getattr, entry.split("."), module)
        if released is not None:
            try:
                check_calls(found, released)
            except (AssertionError, TypeError) as error:
                pytest.fail(f"{entry}({released}) is now {inspect.signature(found)}: {error}")


def test_released_pickles_load_and_work():
    stored = pickle.loads((DATA / "released_objects.pickle").read_bytes())
    assert isinstance(stored["error"], vw.InputError)
    for result in stored["results"]:
        assert repr(result)
    assert stored["results"][0].to_frame().loc["benefit"].tolist() == pytest.approx([750, 1380])
    for policy, spec in zip(stored["policies"], stored["specs"]):
        assert vw.bounds(stored["experiment"], policy, spec, stored["costs"]).benefit.lower > 0
    again = vw.bounds(stored["records"], inference=stored["inference"])
    assert again.benefit.ci == pytest.approx(stored["results"][1].benefit.ci, rel=1e-3)


def test_imports_follow_the_layers():
    command = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]
    run = subprocess.run(command, cwd=DATA.parents[1], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
