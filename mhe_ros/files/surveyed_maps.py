"""A surveyed map, as a CSV file that `read_map` opens."""

from __future__ import annotations

import csv
from pathlib import Path

from ..errors import MheError
from ..offline.survey import Survey
from .text import check_writable, writing


def check_map_file(path: Path) -> None:
    if path.suffix.lower() in (".yaml", ".yml"):
        raise MheError(f"{path}: a surveyed map is written as .csv")
    check_writable(path)


def write_surveyed_map(path: Path, survey: Survey) -> None:
    has_heights = any(one.z is not None for one in survey.landmarks.values())
    with writing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["id", "x", "y", *["z"] * has_heights, "sigma", "sightings"])
        for name, one in survey.landmarks.items():
            place = (one.x, one.y) if one.known else (f"{one.x:.4f}", f"{one.y:.4f}")
            table.writerow(
                [name, *place, *[one.z] * has_heights, f"{one.sigma:.4f}", one.sightings]
            )
