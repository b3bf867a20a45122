"""The `isoseismal` command: its arguments, and which function each subcommand calls.

A subcommand imports what it needs when it runs, and returns the exit status: 0 for success and
1 for a failed run. Bad input exits with 2.
"""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from pathlib import Path

from analysis.errors import InputError


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    try:
        return args.run(args)
    except (InputError, OSError) as error:
        print(f"isoseismal: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("isoseismal: interrupted.", file=sys.stderr)
        return 130


def _parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="isoseismal", description="Maps, probabilities and sources from earthquake intensity."
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, add_arguments, run in [
        ("reproduce", _reproduce_arguments, _reproduce),
        ("reference", _selection_arguments, _reference),
    ]:
        command = commands.add_parser(name, help=run.__doc__, description=run.__doc__)
        command.set_defaults(run=run)
        add_arguments(command)
    return parser


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)


def _selection_arguments(command: ArgumentParser) -> None:
    add = command.add_argument
    add("names", nargs="*", metavar="NAME", help="part of a notebook's name (default: all)")
    add("--jobs", type=_count, metavar="N", help="notebooks run at once (default: one per core)")


def _reproduce_arguments(command: ArgumentParser) -> None:
    _selection_arguments(command)
    add = command.add_argument
    add("--out", type=Path, default="reports/latest", metavar="DIR", help="default: %(default)s")
    add(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter in the notebooks that have it; may be repeated",
    )
    add("--strict", action="store_true", help="also fail when there is no reference for the data")


def _reproduce(args: Namespace) -> int:
    """Run the notebooks and compare their results with the reference."""
    from analysis.runner import reproduce

    outcomes = reproduce(args.names, args.out, dict(args.parameter), args.jobs, args.strict)
    return int(not all(outcome.passed(args.strict) for outcome in outcomes))


def _reference(args: Namespace) -> int:
    """Refresh the reference run in a checkout's reports/, with and without the downloads."""
    from analysis.runner import refresh_reference

    return int(not refresh_reference(args.names, args.jobs))
