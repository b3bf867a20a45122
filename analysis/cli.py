"""The `isoseismal` command: its arguments, and which function each subcommand calls.

A subcommand imports what it needs when it runs, and returns the exit status: 0 for success and
1 for a failed run. Bad input exits with 2.
"""

import re
import shlex
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from analysis.errors import InputError


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    # jsonschema would spend seconds loading this optional checker, which notebooks never need.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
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
        ("check", _reader_arguments, _check),
        ("report", _report_arguments, _report),
        ("reproduce", _reproduce_arguments, _reproduce),
        ("notebooks", _notebooks_arguments, _notebooks),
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


def _reader_arguments(command: ArgumentParser) -> None:
    """The source, as `args.data`, and the options that `_reader_options` collects."""
    command.add_argument(
        "data", metavar="FILE", help="a file of intensities, usgs:ID, ahead:ID or an event's name"
    )
    add = command.add_argument_group(
        "reading (columns and sheets: by name, or from 0)"
    ).add_argument
    add("--event", metavar="NAME", help="which earthquake, in a file that holds several")
    add("--lon", metavar="COLUMN", help="the sites' longitudes")
    add("--lat", metavar="COLUMN", help="the sites' latitudes")
    add("--intensity", metavar="COLUMN", help="the observed intensities")
    add(
        "--event-column",
        action="append",
        metavar="COLUMN",
        help="what tells events apart (may be repeated), or none",
    )
    add(
        "--columns",
        type=_columns,
        action="append",
        default=[],
        metavar="ROLE=COLUMN,...",
        help="several at once, as in lon=0,lat=1,intensity=2,event=3",
    )
    add("--epicentre", "--epicenter", type=float, nargs=2, metavar=("LON", "LAT"), help="degrees")
    add("--encoding", metavar="NAME", help="of a text file, such as cp1250 (default: detected)")
    add("--sheet", metavar="SHEET", help="of a workbook")
    add("--member", metavar="NAME", help="which file, in a zip archive that holds several")
    add(
        "--dates-as-half-degrees",
        action="store_true",
        default=None,
        help="read an intensity that a spreadsheet turned into 6 July as 6-7",
    )


def _columns(text: str) -> dict[str, str]:
    first, *parts = re.split(r"(?:^|,)\s*(lon|lat|intensity|event)\s*=", text)
    if first or not parts:
        raise ArgumentTypeError(f"{text!r} is not like lon=X,lat=Y,intensity=MMI,event=ID")
    return dict(zip(parts[::2], parts[1::2], strict=True))


def _reader_options(args: Namespace) -> dict[str, Any]:
    """The options that were given, as JSON-ready keyword arguments of `read_intensities`."""
    columns = {role: name for given in args.columns for role, name in given.items()}
    flags = {"lon": args.lon, "lat": args.lat, "intensity": args.intensity}
    columns |= {role: name for role, name in (flags | {"event": args.event_column}).items() if name}
    if columns.get("event") in ("none", ["none"]):
        columns["event"] = None
    names = ("event", "epicentre", "encoding", "sheet", "member", "dates_as_half_degrees")
    options = {name: getattr(args, name) for name in names} | {"columns": columns or None}
    return {name: value for name, value in options.items() if value is not None}


def _check(args: Namespace) -> int:
    """Print what is read from a file as CSV, and on stderr how it was read and what was skipped."""
    from analysis.events import load_data
    from analysis.readers.check import show

    show(load_data(args.data, **_reader_options(args), warn=False))
    return 0


def _report_arguments(command: ArgumentParser) -> None:
    _reader_arguments(command)
    add = command.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="the folder to write to")
    add("--seed", type=int, default=0, metavar="N", help="of every random draw (default: 0)")
    add("--portfolio", metavar="CSV", help="lon, lat, value and building, for an expected loss")
    add("--damage", metavar="CSV", help="percent losses by degree and class of building")
    add = command.add_argument_group("catalogues").add_argument
    add("--all-events", action="store_true", help="report on each event; run again to resume")
    add("--jobs", type=_count, metavar="N", help="events run at once (default: one per core)")
    add("--scheduler", metavar="ADDRESS", help="run on a Dask cluster, such as tcp://HOST:8786")


def _report(args: Namespace) -> int:
    """Write a page of maps and findings, and GIS layers, for one earthquake or a catalogue."""
    from analysis.report import command

    options = {name: getattr(args, name) for name in ("seed", "portfolio", "damage", "scheduler")}
    if args.all_events:
        return command.every_event(args.data, _reader_options(args), args.out, args.jobs, options)
    return command.one_event(args.data, _reader_options(args), args.out, options)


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


def _notebooks_arguments(command: ArgumentParser) -> None:
    add = command.add_argument
    add("folder", type=Path, metavar="DIR", help="the folder to copy them to")
    add("--student", action="store_true", help="put an empty cell in place of each solution")
    add("--force", action="store_true", help="also replace copies that were edited or run")


def _notebooks(args: Namespace) -> int:
    """Copy the notebooks to a folder of your own, to edit or to hand out."""
    from analysis.course.editions import copy_notebooks

    if kept := copy_notebooks(args.folder, args.student, args.force):
        for path in kept:
            print(f"{path} has changes of its own, and was left as it is.", file=sys.stderr)
        print("Any others were copied. --force replaces these too.", file=sys.stderr)
        return 1
    print(f"Copied. Open them with: jupyter lab {shlex.quote(str(args.folder))}")
    return 0


def _reference(args: Namespace) -> int:
    """Refresh the reference run in a checkout's reports/, with and without the downloads."""
    from analysis.runner import refresh_reference

    return int(not refresh_reference(args.names, args.jobs))
