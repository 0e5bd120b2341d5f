"""`headmorph fit`: fit the model to one scan or to several."""

import argparse
import sys
import time
from pathlib import Path

from tqdm import tqdm

from ..core import (
    Fit,
    FitOptions,
    FitStep,
    HeadMorphError,
    Mesh,
    MorphableModel,
    fit_steps,
    read_landmarks,
    read_mesh,
)
from ..core.fitting.locks import LOCKS
from ..core.fitting.options import METHODS
from ..core.formats.files import write_files
from ..core.formats.meshes import READABLE, WRITABLE, check_writable, encode_mesh
from ..core.steps import run_to_end
from . import arguments
from .reports import Report, encode_report, fit_report, print_fit


def add_parser(commands: arguments.Commands) -> None:
    parser = commands.add_parser(
        "fit",
        help="fit a head to a scan",
        description="Fit a head to a scan in any pose and unit. The head is written in the scan's "
        "own frame.",
    )
    parser.add_argument("scans", nargs="+", type=Path, metavar="SCAN", help=", ".join(READABLE))
    arguments.add_model(parser)
    parser.add_argument("--method", choices=METHODS, default="auto", help="default: auto")
    parser.add_argument(
        "--landmarks", type=Path, metavar="FILE", help="three or more rows of name,x,y,z"
    )
    arguments.add_unit(parser)
    parser.add_argument(
        "--stiffness", type=float, default=1.0, help="higher gives a smoother fit (default: 1)"
    )
    parser.add_argument(
        "--lock",
        action="append",
        default=[],
        choices=LOCKS,
        metavar="PART",
        help="hold scale, rotation, translation, or one axis such as rotation-z (repeatable); "
        "all but scale need a scan that already lies in the model's frame",
    )
    arguments.add_output(parser, "an .obj or .ply file; for several scans, a folder")
    arguments.add_report(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    outputs = _output_paths(args.scans, args.output)
    inputs = [*args.scans, args.model, args.landmarks]
    arguments.check_nothing_is_lost(inputs, [*outputs, args.report])
    if args.landmarks and len(args.scans) > 1:
        raise HeadMorphError("Landmarks belong to one scan. Fit that scan by itself.")
    options = FitOptions(
        method=args.method,
        landmarks=read_landmarks(args.landmarks) if args.landmarks else None,
        mm_per_unit=args.unit,
        locks=args.lock,
        stiffness=args.stiffness,
    )
    model = arguments.chosen_model(args)
    if len(args.scans) == 1:
        _fit_file(model, options, args.scans[0], outputs[0], args.report)
        return

    reports = {}
    for scan, output in zip(args.scans, outputs, strict=True):
        try:
            reports[str(scan)] = _fit_file(model, options, scan, output, None)
        except HeadMorphError as error:
            print(f"{scan}: {error}", file=sys.stderr)
            reports[str(scan)] = {"failure": str(error)}
    if args.report:
        write_files({args.report: encode_report({"scans": reports})})
    failed = [scan for scan, report in reports.items() if "failure" in report]
    if failed:
        raise HeadMorphError(f"{len(failed)} of {len(reports)} scans failed: {', '.join(failed)}")


def fit_with_progress(model: MorphableModel, scan: Mesh, options: FitOptions) -> tuple[Fit, float]:
    """The fit and the seconds that it took. The bar shows only on a terminal."""
    started, steps = time.perf_counter(), fit_steps(model, scan, options)
    with tqdm(total=1.0, bar_format="{l_bar}{bar}|", leave=False, disable=None) as bar:

        def show(step: FitStep) -> None:
            bar.n = step.progress
            bar.set_description(step.stage)

        return run_to_end(steps, show), time.perf_counter() - started


def _fit_file(
    model: MorphableModel, options: FitOptions, scan: Path, output: Path, report_path: Path | None
) -> Report:
    fit, seconds = fit_with_progress(model, read_mesh(scan), options)
    report = fit_report(model, fit, seconds)
    files = {output: encode_mesh(model.mesh(fit.vertices), output)}
    if report_path:
        files[report_path] = encode_report(report)
    write_files(files)
    print_fit(str(scan), fit, seconds)
    return report


def _output_paths(scans: list[Path], output: Path) -> list[Path]:
    if len(scans) == 1 and not output.is_dir():
        check_writable(output)
        return [output]
    if output.suffix.lower() in WRITABLE and not output.is_dir():
        raise HeadMorphError(f"Several scans need a folder to write to, not the file {output}.")
    return [output / f"{scan.stem}.fit.obj" for scan in scans]
