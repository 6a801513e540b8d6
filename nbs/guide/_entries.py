"""Writes the Python reference from the package's own docstrings, and from the comments beside its parameters."""

import inspect
import re
from collections.abc import Callable, Iterable, Sequence
from enum import Enum
from functools import cached_property
from types import ModuleType
from typing import Any

import pandas as pd
from fastcore.docments import docments

import ccrl_dr

NOT_MADE_BY_USERS = ("Result", "Programme", "Settlement", "Settings", "Reproduction", "Standings", "Assessment")


def table(rows: Iterable[Sequence[Any]], *header: str) -> str:
    return pd.DataFrame(rows, columns=header).to_markdown(index=False, disable_numparse=True)


def summary_of(thing: Any) -> str:
    "The first paragraph of a docstring. Any others are for `help`, and repeat the table of parameters."
    return (inspect.getdoc(thing) or "").split("\n\n")[0]


def default_of(parameter: inspect.Parameter) -> str:
    if parameter.default is parameter.empty:
        return ""
    return "nothing" if callable(parameter.default) else f"`{parameter.default!r}`"


def comments_in(thing: Any, indent: str) -> dict[str, str]:
    "The comments beside the names that are annotated, or given a number, at this `indent`."
    return dict(re.findall(rf"^{indent}([a-zA-Z]\w*)(?::| = \d).*?  # (.*)$", inspect.getsource(thing), re.MULTILINE))


def parameters(function: Callable[..., Any]) -> list[str]:
    "A function's parameters as a table, and what it returns, from the comments beside them."
    function = inspect.unwrap(getattr(function, "py_func", function))
    meanings = docments(function)
    rows = []
    for name, parameter in inspect.signature(function).parameters.items():
        if name != "self":
            meaning = meanings.get(name) or comments_in(function, indent=r" +\*\*").get(name)
            assert meaning, f"{function.__qualname__} does not say what {name} is."
            shown = f"**{name}" if parameter.kind is parameter.VAR_KEYWORD else name
            rows.append((f"`{shown}`", meaning, default_of(parameter)))
    parts = [table(rows, "Parameter", "Meaning", "Default")] if rows else []
    is_last_parameters = rows and meanings["return"] == rows[-1][1]  # which docments falls back on
    if meanings["return"] and not is_last_parameters:
        parts.append(f"*Returns:* {meanings['return'].rstrip('.')}.")
    return parts


def signature(name: str, function: Callable[..., Any]) -> str:
    "How a function is called: its positional parameters, and dots if it has keywords."
    every = inspect.signature(getattr(function, "py_func", function)).parameters.values()
    names = [one.name for one in every if one.kind is one.POSITIONAL_OR_KEYWORD and one.name != "self"]
    if any(one.kind is not one.POSITIONAL_OR_KEYWORD for one in every):
        names.append("...")
    return f"`{name}({', '.join(names)})`"


def attributes(kind: type) -> list[str]:
    "A class's fields and properties, as a table."
    meanings = comments_in(kind, indent="    ")
    if issubclass(kind, Enum):
        meanings = {entry.name: f"{entry.value}. {meanings.get(entry.name, '')}" for entry in kind}
    for name, member in vars(kind).items():
        if isinstance(member, property | cached_property) and name[0] != "_":
            meanings[name] = summary_of(member)
    rows = [(f"`{name}`", meaning) for name, meaning in meanings.items()]
    return [table(rows, "Attribute", "Meaning")] if rows else []


def methods(kind: type) -> list[str]:
    "An entry for each of a class's own methods."
    parts = []
    for name in vars(kind):
        method = getattr(kind, name, None)
        if inspect.isfunction(method) and name[0] != "_":
            called = f"{kind.__name__}.{name}"
            parts += [f"## {called}", signature(called, method), summary_of(method), *parameters(method)]
    return parts


def entry(name: str, module: ModuleType) -> list[str]:
    "What the reference says of one public name. Its heading is of the level that the site's search lists."
    thing = getattr(module, name)
    full_name = f"{module.__name__}.{name}"
    if not inspect.isclass(thing):
        return [f"## {name}", signature(full_name, thing), summary_of(thing), *parameters(thing)]
    is_described_elsewhere = name == "Settings" or ccrl_dr.Controller in thing.__mro__[1:]
    is_made = not is_described_elsewhere and name not in NOT_MADE_BY_USERS
    if is_made and "def __init__" in inspect.getsource(thing):
        parts = [f"## {name}", signature(full_name, thing.__init__), summary_of(thing), *parameters(thing.__init__)]
    else:
        parts = [f"## {name}", f"`{full_name}`", summary_of(thing)]
    return parts if is_described_elsewhere else parts + attributes(thing) + methods(thing)


def describe(*names: str, module: ModuleType = ccrl_dr) -> str:
    return "\n\n".join(part for name in names for part in entry(name, module))


def describe_modules(*names: str) -> str:
    "The entries of what some of the method's modules have beside the package's own names."
    modules = [getattr(ccrl_dr, name) for name in names]
    return "\n\n".join(describe(*(n for n in one.__all__ if n not in ccrl_dr.__all__), module=one) for one in modules)
