"""Bags of ROS 1 and ROS 2, whole or damaged. Needs no ROS."""

from .bag import Bag, Topic
from .folders import is_bag

__all__ = ["Bag", "Topic", "is_bag"]
