"""What programs may rely on, as plain data.

With a release on the path, `python test/released_surface.py` prints that release's `surface.yaml`.
"""

import argparse
import dataclasses
import enum
import inspect
import re
from importlib import import_module

import yaml

from mhe_ros import Config
from mhe_ros.estimator.parameters import parameters_of
from mhe_ros.sim import SimulatorConfig

PUBLIC = ("", ".estimator", ".solver", ".solver.mpi", ".sim", ".logs", ".cli")


def surface():
    modules = [import_module(f"mhe_ros{name}") for name in PUBLIC]
    exports = {m.__name__: sorted(getattr(m, "__all__", ["MpiSolver"])) for m in modules}
    things = {name: getattr(m, name) for m in modules for name in exports[m.__name__]}
    return {
        "exports": exports,
        "homes": {name: thing.__module__ for name, thing in things.items()},
        "things": {name: _describe(thing) for name, thing in things.items()},
        "commands": _commands(),
        "parameters": {
            node: {each.name: str(each.value) for each in parameters_of(config)}
            for node, config in (("mhe_node", Config()), ("simulator_node", SimulatorConfig()))
        },
    }


def _describe(thing):
    if not inspect.isclass(thing):
        return {"calls": {"__call__": _arguments(thing)}}
    if issubclass(thing, enum.Enum):
        return {"values": {member.name: member.value for member in thing}}
    ours = [kind for kind in thing.__mro__ if kind.__module__.startswith("mhe_ros")]
    members = {name for kind in ours for name in vars(kind) if name[0] != "_"}
    calls = {name: getattr(thing, name) for name in members}
    calls = {name: call for name, call in calls.items() if inspect.isroutine(call)}
    about = {"bases": [kind.__name__ for kind in thing.__mro__[1:-1] if _is_public(kind)]}
    if not issubclass(thing, Exception):
        about["calls"] = {
            name: _arguments(call) for name, call in ({"__init__": thing} | calls).items()
        }
    if dataclasses.is_dataclass(thing):
        about["fields"] = [field.name for field in dataclasses.fields(thing)]
    elif issubclass(thing, tuple):
        about["unpacks to"] = list(thing._fields)
    attributes = members.union(*map(_assigned, ours)) - set(calls)
    about["attributes"] = sorted(attributes | set(about.get("fields", ())))
    return {key: value for key, value in about.items() if value}


def _is_public(kind):
    return kind.__module__ == "builtins" or any(
        hasattr(import_module(f"mhe_ros{name}"), kind.__name__) for name in PUBLIC
    )


def _assigned(kind):
    lines = inspect.getsource(kind).splitlines()
    targets = (re.split(r" [-+]?= (?!.* = )", line) for line in lines)
    found = (re.findall(r"self\.([a-z]\w*)(?:[,:] | = |$)", t[0]) for t in targets if len(t) > 1)
    return {name for names in found for name in names}


def _arguments(call):
    """As in its definition, with * before those that must be named."""
    texts = []
    for each in inspect.signature(call).parameters.values():
        if each.kind is each.KEYWORD_ONLY and "*" not in texts:
            texts.append("*")
        default = each.default
        # A default that is itself a group of settings is pinned under its own name.
        nested = re.match(r"\(?[A-Z]\w+\(", repr(default))
        text = "" if default is each.empty else "=…" if nested else f"={default!r}"
        texts.append("**" * (each.kind is each.VAR_KEYWORD) + each.name + text)
    return [text for text in texts if text != "self"]


def _commands():
    parser = import_module("mhe_ros.cli.main")._parser()
    [commands] = [a.choices for a in parser._actions if isinstance(a, argparse._SubParsersAction)]
    return {name: _options(each) for name, each in {"mhe-ros": parser, **commands}.items()}


def _options(parser):
    options = {"positional": [a.dest for a in parser._actions if not a.option_strings]}
    for action in parser._actions:
        kind = type(action).__name__.strip("_").removesuffix("Action")
        about = [f"{kind} {action.default}", *(action.choices or ())]
        options |= {flag: list(about) for flag in action.option_strings if action.dest != "help"}
    return options


if __name__ == "__main__":
    print(yaml.safe_dump(surface(), default_flow_style=None, width=90, allow_unicode=True), end="")
