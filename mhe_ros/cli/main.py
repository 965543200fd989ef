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

_KNOWN = "a map of landmarks that stay fixed, and so set the frame and the scale"
_TRACK = "the track, as .csv or .tum"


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

    def paths(subparser: argparse.ArgumentParser, flag: str, metavar: str, summary: str) -> None:
        subparser.add_argument(
            flag, type=Path, action="append", default=[], metavar=metavar, help=summary
        )

    def file(subparser: argparse.ArgumentParser, flag: str, summary: str) -> None:
        subparser.add_argument(flag, type=Path, metavar="FILE", help=summary)

    def parameters(subparser: argparse.ArgumentParser) -> None:
        paths(subparser, "--params", "FILE", "the node's YAML; later ones win")
        assignments(subparser, "a parameter of the node")

    def recording(subparser: argparse.ArgumentParser, summary: str) -> None:
        subparser.add_argument("log", type=Path, metavar="LOG", help=summary)
        parameters(subparser)
        paths(subparser, "--msg-path", "DIR", "holds <package>/msg/*.msg")

    def replay_options(subparser: argparse.ArgumentParser, output: str) -> None:
        recording(subparser, "a bag, or a folder of CSV files")
        file(subparser, "--output", output)
        file(subparser, "--plot", "a picture, such as track.png")
        file(subparser, "--save-calibration", "as a parameter file")
        subparser.add_argument("--truth", metavar="TOPIC", help="the bag's true poses")

    sub = command("init", "init", "Set a robot up from one drive: parameters, map and a picture.")
    recording(sub, "a bag")
    sub.add_argument("folder", type=Path, metavar="DIR", help="for robot.yaml, map.csv, survey.png")
    file(sub, "--map", "a finished map, in place of a survey")
    file(sub, "--known", _KNOWN)
    sub.add_argument("--force", action="store_true", help="overwrite those files")

    sub = command("survey", "survey", "Find the map, the track and the calibration of a drive.")
    replay_options(sub, "the map, as .csv")
    file(sub, "--known", _KNOWN)
    file(sub, "--track", _TRACK)

    for name, summary in (
        ("replay", "Run the node's estimator over a recording, causally."),
        ("smooth", "Solve a whole recording as one time-split problem."),
    ):
        replay_options(command(name, "replay", summary), _TRACK)

    parameters(command("compile", "compile", "Fill the cache, so that the node starts at once."))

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
