"""The time from a 1,440-beam scan to its detections, beside a bare Python loop over its beams.

python benchmarks/scan_speed.py
"""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scan_datasets

from mhe_ros.messages.scans import ScanDetector
from mhe_ros.parameters.sensor import Scan
from mhe_ros.sim import LaserFrame, Simulator, SimulatorConfig

TARGET = 0.2  # ms


def milliseconds(work: Callable[[Any], Any], scans: Sequence) -> np.ndarray:
    """The median and the 99th percentile, of each scan's best of three."""
    times = np.empty((3, len(scans)))
    for row in times:
        for index, scan in enumerate(scans):
            start = time.perf_counter()
            work(scan)
            row[index] = time.perf_counter() - start
    return 1e3 * np.percentile(times.min(axis=0), [50, 99])


def read_each_beam(scan: Any) -> list:
    """The least that a detector written as a Python loop would do."""
    beams = zip(scan.ranges.tolist(), scan.intensities.tolist(), strict=True)
    return [r for r, bright in beams if scan.range_min < r < scan.range_max and bright > 1e9]


def main() -> None:
    ticks = Simulator(SimulatorConfig(scenario="warehouse")).run(30)
    frames = [frame for tick in ticks for _, frame in tick.scans]
    sources = {"warehouse": [frame.laser for frame in frames if isinstance(frame, LaserFrame)]}
    if scan_datasets.DATA.is_dir():
        sources["jarvis"] = [scan for _, scan in scan_datasets.scans("jarvis")]
    print(f"| Scans | Finding | Median, ms (target {TARGET}) | 99 %, ms | Times a bare loop |")
    print("|---|---|---|---|---|")
    for name, scans in sources.items():
        loop, _ = milliseconds(read_each_beam, scans)
        for find in ("reflectors", "poles"):
            median, slow = milliseconds(ScanDetector(Scan(find=find, radius=0.05)), scans)
            print(f"| {name} | {find} | {median:.3f} | {slow:.3f} | {median / loop:.1f} |")


if __name__ == "__main__":
    main()
