"""Between a `Config` and the flat, dotted names of ROS parameters."""

from __future__ import annotations

import dataclasses
import difflib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from ..errors import MheError
from .config import Config, Sensor
from .limits import MAX_SENSORS
from .settings import Checked, Rule, rules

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
    names = _SENSORS.check("sensors", values.get("sensors", ["sensor"]))
    defaults = Config(sensors=tuple(Sensor(name=name) for name in names))
    reject_unknown(values, defaults)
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


def reject_unknown(values: Mapping[str, Any], group: Any) -> None:
    known = [parameter.name for parameter in parameters_of(group)]
    for name in values:
        if name in known or name.split(".")[0] in _ROS_OWN:
            continue
        if close := difflib.get_close_matches(name.lower(), known, 1, 0.7):
            raise MheError(f"there is no parameter {name}; did you mean {close[0]}?")
        parent = name.rpartition(".")[0]
        allowed = [other for other in known if other.rpartition(".")[0] == parent]
        tops = dict.fromkeys(other.split(".")[0] + ".*" * ("." in other) for other in known)
        listed = allowed if parent and allowed else tops
        raise MheError(f"there is no parameter {name}; allowed: {', '.join(listed)}")


def _subgroups(group: Any) -> dict[str, Checked]:
    return {name: value for name, value in vars(group).items() if isinstance(value, Checked)}
