"""Modules that have moved since a release. Their old names still import them."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "estimator.config": "parameters",
    "estimator.frames": "estimator.inputs.frames",
    "estimator.limits": "parameters.limits",
    "estimator.motion": "estimator.inputs.dead_reckoning",
    "estimator.parameters": "parameters.ros_names",
    "estimator.smoother": "offline.smoother",
    "logs.bag_recording": "recordings.bag_recording",
    "logs.csv_recording": "recordings.csv_recording",
    "logs.files": "files.text",
    "logs.maps": "files.maps",
    "logs.parameter_files": "files.parameter_files",
    "logs.plots": "recordings.plots",
    "logs.recording": "recordings.recording",
    "logs.replay": "recordings.replay",
    "logs.simulated": "recordings.simulated",
    "logs.tables": "files.tables",
    "logs.tracks": "recordings.tracks",
    "logs.yaml_files": "files.yaml_files",
}
_NEW_NAMES = {f"{__package__}.{old}": f"{__package__}.{new}" for old, new in MOVED.items()}


class OldNames:
    """A finder and loader. It is last on `sys.meta_path`, so real files come first."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _NEW_NAMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_NEW_NAMES[module.__name__])
