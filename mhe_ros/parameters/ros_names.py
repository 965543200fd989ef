"""Between a `Config` and the flat, dotted names of ROS parameters."""

from __future__ import annotations

import dataclasses
import difflib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from ..errors import MheError
from .config import Config
from .limits import MAX_SENSORS
from .rules import Checked, Rule, rules
from .sensor import Sensor

Group = TypeVar("Group")
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")


class Parameter(NamedTuple):
    name: str
    value: Any
    rule: Rule


def _sensor_names(value: Any) -> list[str]:
    taken = {field.name for field in dataclasses.fields(Config)}
    names = [value] if isinstance(value, str) else list(value)
    if not all(isinstance(n, str) and n.isidentifier() and n not in taken for n in names):
        raise ValueError
    return names


_SENSORS = Rule(
    "Names of the sensors; each has the keys of `sensor`",
    f"1 to {MAX_SENSORS} names of letters, digits and _, none that of a parameter",
    _sensor_names,
)


def config_from_parameters(values: Mapping[str, Any]) -> Config:
    """A bad or unknown parameter raises `MheError`, which names it and what is allowed."""
    listed = next((v for name, v in values.items() if name.lower() == "sensors"), ["sensor"])
    names = _SENSORS.check("sensors", listed)
    defaults = Config(sensors=tuple(Sensor(name=name) for name in names))
    values = recognised(values, defaults)
    sensors = tuple(with_parameters(s, values, f"{s.name}.") for s in defaults.sensors)
    return dataclasses.replace(with_parameters(defaults, values), sensors=sensors)


def parameters_of(group: Any, prefix: str = "") -> Iterator[Parameter]:
    for name, rule in rules(group).items():
        yield Parameter(prefix + name, getattr(group, name), rule)
    for name, inner in _subgroups(group).items():
        yield from parameters_of(inner, f"{prefix}{name}.")
    if isinstance(group, Config):
        yield Parameter("sensors", [sensor.name for sensor in group.sensors], _SENSORS)
        for sensor in group.sensors:
            yield from parameters_of(sensor, f"{sensor.name}.")


def with_parameters(group: Group, values: Mapping[str, Any], prefix: str = "") -> Group:
    changes = {
        name: rule.check(prefix + name, values[prefix + name])
        for name, rule in rules(group).items()
        if prefix + name in values
    }
    for name, inner in _subgroups(group).items():
        changes[name] = with_parameters(inner, values, f"{prefix}{name}.")
    return dataclasses.replace(group, **changes)  # type: ignore[type-var]


def recognised(values: Mapping[str, Any], group: Any) -> dict[str, Any]:
    """The values under the group's own names, whatever their letter case."""
    known = {parameter.name.lower(): parameter.name for parameter in parameters_of(group)}
    result = {}
    for name, value in values.items():
        if name.lower() in known:
            result[known[name.lower()]] = value
        elif name.lower().split(".")[0] not in _ROS_OWN:
            raise MheError(f"there is no parameter {name}; {_advice(name, list(known.values()))}")
    return result


def _advice(name: str, known: list[str]) -> str:
    if close := difflib.get_close_matches(name.lower(), known, 1, 0.75):
        return f"did you mean {close[0]}?"
    parent = name.rpartition(".")[0]
    siblings = [other for other in known if parent and other.rpartition(".")[0] == parent]
    groups = dict.fromkeys(other.split(".")[0] + ".*" * ("." in other) for other in known)
    return f"allowed: {', '.join(siblings or groups)}"


def _subgroups(group: Any) -> dict[str, Checked]:
    return {name: value for name, value in vars(group).items() if isinstance(value, Checked)}
