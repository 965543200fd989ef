"""Who publishes a topic: the first thing to know when it is silent."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from rclpy.node import Node

_MOST_NAMED = 3


def publishers_of(node: Node, topic: str) -> list[Any]:
    """Other than the node itself."""
    ours = node.get_namespace(), node.get_name()
    publishers = node.get_publishers_info_by_topic(node.resolve_topic_name(topic))
    return [info for info in publishers if (info.node_namespace, info.node_name) != ours]


def describe_source(node: Node, topic: str, types: Sequence[str]) -> str:
    publishers, name = publishers_of(node, topic), node.resolve_topic_name(topic)
    if fitting := [info for info in publishers if info.topic_type in types]:
        return f"{name} (published by {_few(set(map(_node_of, fitting)))})"
    if publishers:
        return f"{name} (published as {_few({p.topic_type for p in publishers})}, not {types[0]})"
    others = {
        other
        for other, kinds in node.get_topic_names_and_types()
        if set(kinds) & set(types) and publishers_of(node, other)
    }
    return f"{name} (no publisher{f', but that type is on {_few(others)}' if others else ''})"


def _node_of(publisher: Any) -> str:
    if publisher.node_name == "_NODE_NAME_UNKNOWN_":  # just started, or behind a bridge
        return "an unnamed node"
    return f"{publisher.node_namespace.rstrip('/')}/{publisher.node_name}"


def _few(names: set[str]) -> str:
    return ", ".join(sorted(names)[:_MOST_NAMED]) + (", ..." if len(names) > _MOST_NAMED else "")
