"""`headmorph photo`: a textured head from photos."""

import argparse
import math
import time
from dataclasses import replace
from pathlib import Path

from ..core import (
    Head,
    HeadMorphError,
    MorphableModel,
    Photo,
    PhotoFit,
    Picture,
    fit_photos,
    read_picture,
)
from ..core.assembly import check_can_finish, check_holds_finish
from ..core.detection import HOW_TO_GET, has_detector
from ..core.formats import check_writable, texture_paths, write_files
from ..core.photos import ViewName, check_picture_count, picture_steps, reading_steps
from ..core.runtime import ignored_option, threads_allowed, warm_up
from ..core.texturing import SKIN_SIZE, prepare_projection
from . import arguments, levels
from .progress import progress_bar, with_progress
from .reports import print_warnings

_Given = tuple[ViewName, Path | None, Path | None]  # a view, its photo, and its points


def configure(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Give one to twelve pictures of a person, or a clip of them turning their head, and the "
        "rest is found. Or give each picture "
        "by its view, with points: rows of name,x,y, in pixels of the upright photo, y downwards."
    )
    parser.add_argument("images", nargs="*", type=Path, metavar="IMAGE", help="a photo or a clip")
    for view in ("front", "profile"):
        parser.add_argument(f"--{view}", type=Path, metavar="IMAGE")
        parser.add_argument(f"--{view}-points", type=Path, metavar="CSV")
    parser.add_argument("--profile-mask", type=Path, metavar="IMAGE", help="white on the head")
    parser.add_argument(
        "--other",
        nargs=2,
        action="append",
        default=[],
        type=Path,
        metavar=("IMAGE", "CSV"),
        help="a further view",
    )
    lens = parser.add_mutually_exclusive_group()
    lens.add_argument("--orthographic", action="store_true")
    lens.add_argument(
        "--focal-length",
        type=float,
        metavar="MM",
        help="the 35 mm equivalent, such as 26 for a phone (default: from EXIF, or estimated)",
    )
    parser.add_argument(
        "--known", type=arguments.setting, metavar="KEY=MM", help="sets the size, as in ex-ex=88"
    )
    parser.add_argument(
        "--texture-size", type=arguments.whole_number, default=2048, metavar="N", help="0 for none"
    )
    parser.add_argument(
        "--keep-light", action="store_true", help="leave the photos' light in the texture"
    )
    arguments.add_finish(parser)
    levels.configure(parser)
    arguments.add_model(parser)
    arguments.add_output(
        parser, "an .obj file, beside which go its .png and .mtl; a .glb; or a bare .ply"
    )
    arguments.add_report(parser)
    parser.set_defaults(run=run)


@threads_allowed()
def run(args: argparse.Namespace) -> None:
    check_writable(args.output)
    given: list[_Given] = [
        ("front", args.front, args.front_points),
        ("profile", args.profile, args.profile_points),
    ]
    given = [row for row in given if row[1] or row[2]] + [("other", a, b) for a, b in args.other]
    model = arguments.chosen_model(args)
    if args.finish:
        check_holds_finish(args.output)
        check_can_finish(model, args.texture_size or SKIN_SIZE)
    inputs = [args.model, args.profile_mask, *args.images, *(p for row in given for p in row[1:])]
    beside = [*texture_paths(args.output), *levels.outputs(args)]
    arguments.check_nothing_is_lost(inputs, [args.output, args.report, *beside])
    started, known = time.perf_counter(), dict([args.known] if args.known else [])
    has_points = any(points for *_, points in given) or (args.profile and args.profile_mask)
    if args.images and has_points:
        raise HeadMorphError(
            "Points and masks belong to --front, --profile and --other. Give every photo that way, "
            "or leave the points out."
        )
    if _has_texture(model, args):
        warm_up(prepare_projection, model)
    if has_points or not (args.images or args.front):
        fit = _by_points(model, given, known, args)
    else:
        paths = [*(image for _, image, _ in given if image), *args.images]
        fit = _by_detector(model, paths, known, args)
    seconds = time.perf_counter() - started
    ignored = []
    if args.profile_mask and not args.profile:
        ignored.append(ignored_option("--profile-mask", "there is no --profile"))
    if args.keep_light and not _has_texture(model, args):
        ignored.append(ignored_option("--keep-light", "no texture is made"))
    # A head that has no pictures is finished with generated skin.
    pictures = fit.pictures
    shown = pictures if _has_texture(model, args) else ()
    fit = replace(fit, pictures=shown, warnings=(*fit.warnings, *ignored))
    head = _dressed(fit.head, args)
    files = head.files(args.output, lods=args.lods)
    if args.report:
        report = head.report(seconds=seconds)
        report.pictures = [picture.name for picture in pictures]
        files[args.report] = report.encode()
    write_files(files)
    print(f"Wrote {', '.join(path.name for path in files)}")
    if fit.advice:
        print(fit.advice)
    print_warnings(head.warnings)


def _has_texture(model: MorphableModel, args: argparse.Namespace) -> bool:
    return args.texture_size > 0 and args.output.suffix.lower() != ".ply" and model.uvs is not None


def _dressed(head: Head, args: argparse.Namespace) -> Head:
    """The head with the photos' texture, and finished if that is asked for."""
    with progress_bar() as show:
        if _has_texture(head.model, args):
            head = head.textured(args.texture_size, keep_light=args.keep_light, progress=show)
        if args.finish:
            head = head.finished(size=args.texture_size or SKIN_SIZE, progress=show)
    return head


def _by_detector(
    model: MorphableModel, paths: list[Path], known: dict[str, float], args: argparse.Namespace
) -> PhotoFit:
    check_picture_count(len(paths))
    if not has_detector():
        raise HeadMorphError(
            f"Photos without points need the face detector. {HOW_TO_GET} Or give --front-points."
        )
    (pictures, unread), _ = with_progress(reading_steps(model, paths))
    pictures = [_with_lens(picture, args) for picture in pictures]
    try:
        fit, _ = with_progress(picture_steps(model, pictures, known))
    except HeadMorphError:
        print_warnings(unread)
        raise
    return replace(fit, warnings=(*unread, *fit.warnings))


def _by_points(
    model: MorphableModel, given: list[_Given], known: dict[str, float], args: argparse.Namespace
) -> PhotoFit:
    photos, pictures = [], []
    for view, image, points in given:
        if image is None:
            raise HeadMorphError(f"--{view}-points needs --{view}, the photo that they are on.")
        pictures.append(_with_lens(read_picture(image), args))
        mask = args.profile_mask if view == "profile" else None
        photos.append(Photo.of_picture(pictures[-1], view, points, mask=mask))
        print_warnings(photos[-1].warnings)
    fit, unread = fit_photos(model, photos, known), [w for p in pictures for w in p.warnings]
    return replace(fit, warnings=(*unread, *fit.warnings))


def _with_lens(picture: Picture, args: argparse.Namespace) -> Picture:
    lens = math.inf if args.orthographic else args.focal_length
    return picture if lens is None else picture.with_lens(lens)
