"""The options of `headmorph fit` that make shape keys from further scans."""

import argparse
import sys
import time
from collections import Counter
from pathlib import Path

from ..core import FitOptions, Head, HeadMorphError, Report
from ..core.assembly import key_names, key_path
from ..core.formats import check_readable, folded_name, mesh_files
from .progress import progress_bar, say
from .reports import print_warnings


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--key",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=SCAN",
        help="a shape key from a scan of the same person; a folder gives one for each of its scans",
    )
    parser.add_argument(
        "--split-keys", action="store_true", help="also write each as NAMELeft and NAMERight"
    )
    parser.add_argument(
        "--personalise", action="store_true", help="let the ARKit keys learn from those scans"
    )


def chosen_scans(args: argparse.Namespace, first: Path) -> dict[str, Path]:
    """Each key's scan by its name. A folder's scans have their files' names, less the `first`."""
    if (args.split_keys or args.personalise) and not args.key:
        raise HeadMorphError("--split-keys and --personalise need --key.")
    if args.personalise and args.output.suffix.lower() != ".glb":
        raise HeadMorphError("--personalise changes keys that only a .glb holds. End -o with .glb.")
    named = []
    for text in args.key:
        name, equals, file = text.partition("=")
        if equals and not Path(text).exists():
            named.append((name.strip(), Path(file)))
        else:
            scans, is_folder = mesh_files([Path(text)]), Path(text).is_dir()
            named += [(s.stem, s) for s in scans if not is_folder or s.resolve() != first.resolve()]
    for name, scan in named:
        check_readable(scan)
        if not scan.is_file():
            raise HeadMorphError(f"There is no file {scan} for the key '{name}'.")
    names = Counter(
        folded_name(n) for own, _ in named for n in key_names(own, split=args.split_keys)
    )
    if twice := [name for name, count in names.items() if count > 1]:
        raise HeadMorphError(f"Two keys are named '{twice[0]}'. Name each, as in smile=a.ply.")
    return dict(named)


def outputs(args: argparse.Namespace, scans: dict[str, Path]) -> list[Path]:
    names = [name for own in scans for name in key_names(own, split=args.split_keys)]
    return [key_path(args.output, name) for name in names if args.output.suffix.lower() != ".glb"]


def with_keys(head: Head, scans: dict[str, Path], args: argparse.Namespace) -> tuple[Head, Report]:
    """The head with its keys, and what to report of each. One of several scans may fail."""
    options = FitOptions(stiffness=args.stiffness, colour=not args.no_colour)
    reports = Report()
    for name, scan in scans.items():
        started = time.perf_counter()
        try:
            with progress_bar() as show:
                head = head.with_scan_key(
                    name,
                    scan,
                    split=args.split_keys,
                    personalise=args.personalise,
                    options=options,
                    progress=show,
                )
        except HeadMorphError as error:
            if len(scans) == 1:
                raise HeadMorphError(f"{scan}: {error}") from error
            reports[name] = {"scan": str(scan), "failure": str(error)}
            say(f"{scan}: {error}", file=sys.stderr)
            continue
        key, seconds = head.key_reports[name], time.perf_counter() - started
        reports[name] = {"scan": str(scan), **key, "seconds": round(seconds, 4)}
        say(f"{scan}: key '{name}', error {key.error_mm:.2f} mm, {seconds:.1f} s")
        print_warnings(key.warnings)
    return head, reports
