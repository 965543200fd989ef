"""Arguments. A command's module is imported only when it runs."""

from __future__ import annotations

import argparse
import importlib
import logging
import sys
from collections.abc import Sequence
from pathlib import Path

from .. import __version__
from ..errors import MheError


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    logging.basicConfig(format="%(message)s")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # A terminal may not know ± or λ.
    try:
        importlib.import_module(f".{arguments.module}", __package__).run(arguments)
    except MheError as error:
        print(f"mhe-ros: {error}", file=sys.stderr)
        return 1
    except OSError as error:
        print(f"mhe-ros: {error.filename or 'output'}: {error.strerror}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("mhe-ros", description="Landmark localisation by MHE.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, module: str, summary: str) -> argparse.ArgumentParser:
        subparser = commands.add_parser(name, help=summary, description=summary)
        subparser.set_defaults(module=module)
        return subparser

    def assignments(subparser: argparse.ArgumentParser, summary: str) -> None:
        flags = ("-p", "--param")
        subparser.add_argument(
            *flags, action="append", default=[], metavar="NAME:=VALUE", help=summary
        )

    for name, summary in (
        ("replay", "Run the node's estimator over a recording, causally."),
        ("smooth", "Solve a whole recording as one time-split problem."),
    ):
        sub = command(name, "replay", summary)
        sub.add_argument(
            "log", type=Path, metavar="LOG", help="a ROS 2 bag, or a folder of CSV files"
        )
        many = {"type": Path, "action": "append", "default": []}
        sub.add_argument("--params", metavar="FILE", help="the node's YAML; later ones win", **many)  # type: ignore[arg-type]
        assignments(sub, "a parameter of the node")
        sub.add_argument("--output", type=Path, metavar="FILE", help="the track, as .csv or .tum")
        sub.add_argument("--plot", type=Path, metavar="FILE", help="a picture, such as track.png")
        sub.add_argument(
            "--save-calibration", type=Path, metavar="FILE", help="as a parameter file"
        )
        sub.add_argument("--msg-path", metavar="DIR", help="holds <package>/msg/*.msg", **many)  # type: ignore[arg-type]

    sub = command("simulate", "simulate", "Write a simulated drive as CSV files and as a bag.")
    sub.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    sub.add_argument("--duration", type=_duration, default=60.0, help="in seconds (60)")
    sub.add_argument("--storage", choices=("mcap", "sqlite3"), default="mcap", help="of the bag")
    assignments(sub, "a parameter of the simulator")

    sub = command("paper", "paper", "Rerun the paper's experiment: two figures and a table.")
    sub.add_argument(
        "--output", type=Path, metavar="DIR", help="for them (out/paper; none with --json)"
    )
    sub.add_argument("--json", action="store_true", help="print only JSON")
    sub.add_argument("--seed", type=_seed, default=0, help="of the measurement noise (0)")

    sub = command("demo", "demo", "Run the simulator and the estimator, and plot the result.")
    sub.add_argument("--duration", type=_duration, default=20.0, help="in seconds (20)")
    sub.add_argument("--plot", type=Path, default=Path("out/demo.png"), metavar="FILE")
    return parser


def _duration(text: str) -> float:
    if not 1 <= float(text) <= 86_400:
        raise argparse.ArgumentTypeError("allowed: 1 to 86400 seconds")
    return float(text)


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError("allowed: a whole number from 0")
    return int(text)
