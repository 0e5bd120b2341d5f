"""`headmorph fit --template`: fit the user's own mesh, with no model."""

import argparse
from dataclasses import replace

from ..core import (
    HeadMorphError,
    Report,
    TemplateOptions,
    read_landmarks,
    read_mesh,
    template_steps,
)
from ..core.formats import check_writable, encode_mesh, write_files
from ..core.geometry import Floats
from ..core.runtime import ignored_option, stored_form
from . import arguments
from .progress import with_progress
from .reports import print_warnings

_OF_MODELS = (
    "model",
    "detail",
    "format",
    "neutral",
    "lock",
    "unit",
    "age",
    "landmark_names",
    "save_landmarks",
)


def run(args: argparse.Namespace) -> None:
    given = [name.replace("_", "-") for name in _OF_MODELS if getattr(args, name)]
    if given or len(args.scans) > 1:
        misfit = f"--{given[0]}" if given else "several scans"
        raise HeadMorphError(f"--template does not go with {misfit}.")
    check_writable(args.output)
    inputs = [*args.scans, args.template, args.landmarks, args.template_landmarks]
    arguments.check_nothing_is_lost(inputs, [args.output, args.report])
    options = TemplateOptions(
        method="wrap" if args.method == "auto" else args.method,
        pairs=_pairs(args),
        stiffness=args.stiffness,
    )
    template = read_mesh(args.template)
    fit, seconds = with_progress(template_steps(template, read_mesh(args.scans[0]), options))
    idle = {"--eyes": args.eyes != "auto", "--scheduler": args.scheduler, "--texture": args.texture}
    ignored = [ignored_option(flag, "it has no part in --template") for flag in idle if idle[flag]]
    warnings = [*fit.warnings, *ignored]
    files = {args.output: encode_mesh(replace(template, vertices=fit.vertices), args.output)}
    if args.report:
        said = {"error": fit.error, "coverage": fit.coverage, "seconds": round(seconds, 4)}
        said |= {"mm_per_unit": fit.mm_per_unit} if fit.mm_per_unit else {}
        files[args.report] = Report(
            said, landmarks={}, measurements={}, **stored_form(warnings)
        ).encode()
    write_files(files)
    error = (
        f"{fit.error * fit.mm_per_unit:.2f} mm"
        if fit.mm_per_unit
        else f"{fit.error:.3g} in its unit"
    )
    print(f"{args.scans[0]}: error {error}, {fit.coverage:.0%} covered")
    print_warnings(warnings)


def _pairs(args: argparse.Namespace) -> tuple[list[Floats], list[Floats]] | None:
    if bool(args.landmarks) != bool(args.template_landmarks):
        raise HeadMorphError("Point pairs need both --landmarks and --template-landmarks.")
    if not args.landmarks:
        return None
    ours, theirs = (
        {name.lower(): point for name, point in read_landmarks(path).items()}
        for path in (args.template_landmarks, args.landmarks)
    )
    print_warnings(
        f"'{name}' is in only one of the files." for name in sorted(ours.keys() ^ theirs)
    )
    names = [name for name in ours if name in theirs]
    return [ours[name] for name in names], [theirs[name] for name in names]
