"""`headmorph fit`: fit the model to one scan or to several."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import cast

from ..core import (
    FitOptions,
    Head,
    HeadMorphError,
    Report,
    fit_batch,
    fit_steps,
    read_landmarks,
    read_mesh,
)
from ..core.assembly import check_can_finish, check_holds_finish, check_holds_texture
from ..core.batch import FORMATS, SUMMARY, MeshFormat, Output, output_paths, scans_in
from ..core.detection import HOW_TO_GET, has_detector
from ..core.fitting import EYES, LOCKS, METHODS, fit_summary
from ..core.formats import (
    READABLE,
    WRITABLE,
    check_writable,
    encode_landmarks,
    encoder_for,
    textures_of,
    write_files,
)
from ..core.geometry import colour_sampler_of
from ..core.runtime import ignored_option
from ..core.texturing import NO_COLOURS, SKIN_SIZE, check_canvas
from . import arguments, keys, levels, template
from .progress import counted, progress_bar, say, with_progress
from .reports import print_fit
from .working import add_workers, workers


def configure(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Fit a head to a scan in any pose and unit. The head is written in the scan's own frame."
    )
    parser.add_argument(
        "scans", nargs="+", type=Path, metavar="SCAN", help=f"a folder, or {', '.join(READABLE)}"
    )
    arguments.add_model(parser)
    parser.add_argument("--method", choices=METHODS, default="auto", help="default: auto")
    parser.add_argument(
        "--landmarks",
        type=Path,
        metavar="FILE",
        help="three or more: CSV, JSON, .pp, Slicer, .pts, .tps or .ljson",
    )
    parser.add_argument(
        "--landmark-names",
        type=lambda text: text.split(","),
        default=(),
        metavar="A,B,C",
        help="what the file's points are, in its order; an empty name drops one",
    )
    parser.add_argument(
        "--save-landmarks",
        type=Path,
        metavar="FILE",
        help="write the fit's landmarks as .csv, .pp, .fcsv or .mrk.json",
    )
    arguments.add_unit(parser)
    parser.add_argument(
        "--age",
        type=float,
        metavar="YEARS",
        help="the person's (default: tell a child by its proportions)",
    )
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
    parser.add_argument(
        "--detail",
        type=arguments.whole_number,
        default=0,
        metavar="LEVELS",
        help="subdivide, and add the scan's relief",
    )
    face = parser.add_mutually_exclusive_group()
    face.add_argument(
        "--neutral", action="store_true", help="write the head without its expression"
    )
    face.add_argument(
        "--posed", action="store_true", help="in a .glb, turn on the keys of the scan's expression"
    )
    parser.add_argument(
        "--no-expression", action="store_true", help="take the face as it is at rest"
    )
    parser.add_argument("--no-colour", action="store_true", help="go by the scan's shape alone")
    parser.add_argument(
        "--texture",
        type=arguments.whole_number,
        nargs="?",
        const=2048,
        default=0,
        metavar="PIXELS",
        help="paint the scan's colours onto the head: in its .glb, or as a .png and an .mtl",
    )
    arguments.add_finish(parser)
    levels.configure(parser)
    parser.add_argument(
        "--keep-light",
        action="store_true",
        help="with --finish, leave the scan's light in the skin",
    )
    keys.configure(parser)
    parser.add_argument("--eyes", choices=EYES, default="auto", help="default: auto")
    parser.add_argument(
        "--template", type=Path, metavar="MESH", help="fit this mesh, by wrap or dffd"
    )
    parser.add_argument(
        "--template-landmarks",
        type=Path,
        metavar="FILE",
        help="its points, named as in --landmarks",
    )
    add_workers(parser)
    arguments.add_output(parser, "an .obj, .ply or .glb file; for several scans, a folder")
    parser.add_argument(
        "--format",
        choices=FORMATS,
        help="of the heads in a folder (default: obj, or glb to finish)",
    )
    arguments.add_report(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    if args.finish and (args.template or args.detail):
        raise HeadMorphError(
            "--finish goes with neither --template nor --detail. It needs a model's head, and puts "
            "the scan's relief in a normal map."
        )
    if args.keep_light and not args.finish:
        raise HeadMorphError("--keep-light needs --finish. A plain texture always keeps its light.")
    if args.template and args.key:
        raise HeadMorphError("--key needs a model's head, and so does not go with --template.")
    if args.template and args.lods:
        raise HeadMorphError("--lods needs a model's head, and so does not go with --template.")
    if args.template:
        template.run(args)
        return
    if args.template_landmarks:
        raise HeadMorphError("--template-landmarks needs --template.")
    scans = list({scan.resolve(): scan for scan in scans_in(args.scans)}.values())
    is_batch = len(scans) != 1 or scans != args.scans or args.output.is_dir()
    if (args.landmarks and len(scans) != 1) or (args.save_landmarks and is_batch):
        raise HeadMorphError("Landmarks belong to one scan. Fit that scan by itself.")
    if args.lods and is_batch:
        raise HeadMorphError("--lods takes one scan, and a .glb to write.")
    if args.format and not is_batch and args.output.suffix.lower() != f".{args.format}":
        raise HeadMorphError(f"--format {args.format} needs -o to be a folder or a .{args.format}.")
    if (args.key or args.split_keys or args.personalise) and is_batch:
        raise HeadMorphError("Keys belong to one person's head. Fit that scan by itself.")
    if args.landmark_names and not args.landmarks:
        raise HeadMorphError("--landmark-names needs --landmarks.")
    landmarks = args.landmarks and read_landmarks(
        args.landmarks, names=args.landmark_names, specimen=scans[0].name
    )
    options = FitOptions(
        method=args.method,
        landmarks=landmarks,
        mm_per_unit=args.unit,
        locks=args.lock,
        stiffness=args.stiffness,
        expression=not args.no_expression,
        eyes=args.eyes,
        age=args.age,
        detail=args.detail,
        colour=not args.no_colour,
    )
    (_fit_many if is_batch else _fit_one)(scans, options, args)


def _fit_one(scans: list[Path], options: FitOptions, args: argparse.Namespace) -> None:
    check_writable(args.output)
    keyed = keys.chosen_scans(args, scans[0])
    inputs = [*scans, args.model, args.landmarks, *(textures_of(scans[0]) if args.texture else ())]
    outputs = [args.output, args.report, args.save_landmarks, *arguments.texture_outputs(args)]
    outputs += levels.outputs(args)
    arguments.check_nothing_is_lost([*inputs, *keyed.values()], outputs + keys.outputs(args, keyed))
    if args.save_landmarks:
        encoder_for(args.save_landmarks)
    model, scan = arguments.chosen_model(args), read_mesh(scans[0])
    sampler = colour_sampler_of(scan)
    if args.finish:
        check_holds_finish(args.output)
        check_can_finish(model, args.texture or SKIN_SIZE)
    if args.texture:
        check_canvas(model.mesh(), args.texture)
        check_holds_texture(args.output)
        if sampler is None and not args.finish:
            raise HeadMorphError(f"{scans[0]} {NO_COLOURS}")
    fit, seconds = with_progress(fit_steps(model, scan, options))
    if args.scheduler:
        notice = ignored_option("--scheduler", "one scan is fitted here. Give a folder as -o")
        fit = replace(fit, warnings=(*fit.warnings, notice))
    print_fit(str(scans[0]), fit_summary(model, fit, seconds, neutral=args.neutral))
    head, key_reports = keys.with_keys(fit.head, keyed, args)
    files = _head_files(head, args)
    if args.report or args.save_landmarks:
        report = head.report(neutral=args.neutral, seconds=seconds)
        report.update({"keys": key_reports} if key_reports else {})
        if args.report:
            files[args.report] = report.encode()
        if args.save_landmarks:
            files[args.save_landmarks] = encode_landmarks(report.landmarks, args.save_landmarks)
    write_files(files)
    if failed := [name for name, own in key_reports.items() if "failure" in own]:
        raise HeadMorphError(f"The head was written without the keys {', '.join(failed)}.")
    if sampler is not None and options.colour and options.method == "auto" and not has_detector():
        print(
            f"note: The face detector would find the lips in its colours. {HOW_TO_GET}",
            file=sys.stderr,
        )


def _head_files(head: Head, args: argparse.Namespace) -> dict[Path, bytes]:
    format = cast(MeshFormat, args.output.suffix.lower()[1:])
    wanted = Output(format, args.texture, args.neutral, args.posed, args.finish, args.keep_light)
    with progress_bar() as show:
        head = wanted.painted(head, show)
    return wanted.files(head, args.output, args.lods)


def _fit_many(scans: list[Path], options: FitOptions, args: argparse.Namespace) -> None:
    if not args.output.is_dir() and (
        args.output.exists() or args.output.suffix.lower() in WRITABLE
    ):
        raise HeadMorphError(
            f"Several scans need a folder to write to, not the file {args.output}."
        )
    format: MeshFormat = args.format or ("glb" if args.finish else "obj")
    outputs = [
        *output_paths(scans, args.output, format).values(),
        args.output / SUMMARY,
        args.report,
    ]
    arguments.check_nothing_is_lost([*scans, args.model, args.landmarks], outputs)
    model, reports = arguments.chosen_model(args), {}
    if args.texture:
        check_canvas(model.mesh(), args.texture)
    with workers(args, len(scans)) as (executor, width):
        results = fit_batch(
            model,
            scans,
            args.output,
            options,
            neutral=args.neutral,
            posed=args.posed,
            texture=args.texture,
            format=format,
            finish=args.finish,
            keep_light=args.keep_light,
            executor=executor,
            width=width,
        )
        for scan, report in counted(results, len(scans), "scan"):
            reports[str(scan)] = report
            if "failure" in report:
                say(f"{scan}: {report['failure']}", file=sys.stderr)
            else:
                print_fit(str(scan), report)
    if args.report:
        write_files({args.report: Report(scans=dict(sorted(reports.items()))).encode()})
    failed = sum("failure" in report for report in reports.values())
    if failed:
        raise HeadMorphError(
            f"{failed} of {len(reports)} scans failed. See {args.output / SUMMARY}."
        )
