"""The interface pages' text, made from the docstrings of the public names."""

import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from numpydoc.docscrape import NumpyDocString

# Each page of `vw.` names has those that are defined in these sub-packages.
CORE = {
    "experiments": ("model", "data"),
    "bounds": ("specs", "solve", "inference"),
    "decisions": ("decisions",),
    "output": ("report", "support"),
}
PAGES = [*CORE, "competition", "peers", "teachers"]


def is_ours(thing: object) -> bool:
    return callable(thing) and getattr(thing, "__module__", "").startswith("voucher_welfare")


def public_names(page: str) -> Iterator[tuple[str, object]]:
    """Each function and class of one page, under the name that a user types after `vw.`."""
    module = import_module("voucher_welfare." + ("api" if page in CORE else page))
    for name in module.__all__:
        thing = getattr(module, name)
        if inspect.ismodule(thing) and page == "experiments":
            members = ((member, getattr(thing, member)) for member in thing.__all__)
            yield from (
                (f"{name}.{member}", one) for member, one in members if is_ours(one) and member.islower()
            )
        elif is_ours(thing) and page not in CORE:
            yield f"{page}.{name}", thing
        elif is_ours(thing) and thing.__module__.split(".")[1] in CORE[page]:
            yield name, thing


def methods(thing: object) -> dict[str, object]:
    """The public methods and properties that a class has from this package."""
    if not inspect.isclass(thing):
        return {}
    members = inspect.getmembers(thing, lambda one: isinstance(one, property) or inspect.isfunction(one))
    return {
        name: one for name, one in members if name[0] != "_" and (isinstance(one, property) or is_ours(one))
    }


def arguments(thing: object) -> list[inspect.Parameter]:
    if isinstance(thing, property) or (inspect.isclass(thing) and issubclass(thing, BaseException)):
        return []
    return [one for one in inspect.signature(thing).parameters.values() if one.name != "self"]


def parsed(thing: object) -> NumpyDocString:
    return NumpyDocString(inspect.getdoc(thing) or "")


def prose(lines: list[str]) -> str:
    """Docstring text as Markdown. A dollar sign before a digit is money, not mathematics."""
    return re.sub(r"(?<!\\)\$(?=\d[\d,.]*\b[^$]*(?:\$\d|$))", r"\\$", "\n".join(lines))


def signature(name: str, thing: object) -> str:
    words = []
    for one in arguments(thing):
        if one.kind is one.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "")
        default = repr(one.default)
        short = default if len(default) < 25 and "<" not in default else "..."
        words.append(stars + one.name + ("" if one.default is one.empty else f"={short}"))
    line = f"{name}({', '.join(words)})"
    return line if len(line) < 90 else f"{name}(\n" + "".join(f"    {word},\n" for word in words) + ")"


def body(thing: object) -> list[str]:
    doc = parsed(thing)
    parts = [prose(doc["Summary"]), prose(doc["Extended Summary"])]
    for section in "Parameters", "Attributes", "Returns", "Raises":
        items = []
        for name, kind, description in doc[section]:
            label = f"`{name}`" + (f" (*{kind}*)" if kind else "") if name else f"`{kind}`"
            items.append(f"- {label}: " + prose([" ".join(description)]) if description else f"- {label}")
        if items:
            parts += [f"**{section}**", "\n".join(items)]
    parts.append(prose(doc["Notes"]))
    if doc["Examples"]:
        parts += ["**Example**", "```pycon\n" + "\n".join(doc["Examples"]) + "\n```"]
    return [part for part in parts if part.strip()]


def entry(name: str, thing: object) -> str:
    """One name's part of its page."""
    source = Path(inspect.getfile(inspect.unwrap(thing))).read_text("utf-8")
    chapter = re.search(r"File to edit: \S*nbs/(\S+ipynb)", source)[1]
    parts = [
        f'<a id="{name}"></a>',
        f"## {name.split('.')[-1]}",
        f"```python\n{signature('vw.' + name, thing)}\n```",
    ]
    parts += body(thing)
    brief = []
    for member, one in methods(thing).items():
        if parsed(one)["Parameters"]:
            parts += [f'<a id="{name}.{member}"></a>', f"### {member}"]
            parts += [f"```python\n{signature(name.split('.')[-1] + '.' + member, one)}\n```", *body(one)]
        elif summary := " ".join(parsed(one)["Summary"]):
            call = member if isinstance(one, property) else " ".join(signature(member, one).split())
            brief.append(f"- `{call}`: {prose([summary])}")
    if brief:
        parts += ["**Also**", "\n".join(brief)]
    return "\n\n".join([*parts, f"Defined in [this chapter](../../{chapter})."])


def page_text(page: str) -> str:
    return "\n\n".join(entry(name, thing) for name, thing in public_names(page))
