"""`headmorph photo`: a textured head from a front photo, a profile, or both."""

import argparse
import io
import time
import warnings
from pathlib import Path

import numpy as np

from ..core import (
    HeadMorphError,
    Photo,
    Projector,
    fit_photos,
    foreground,
    read_landmarks,
    trace_outline,
)
from ..core.fitting import encode_report, head_report
from ..core.formats import Exif, check_writable, encode_mesh, read_bytes, write_files
from ..core.geometry import Floats
from ..core.runtime import ignored_option
from ..core.texturing import projection_steps
from . import arguments
from .head import setting
from .reports import print_warnings
from .working import with_progress

_LARGEST_PIXELS = 3072  # more would cost memory, and not show in a texture


def add_parser(commands: arguments.Commands) -> None:
    parser = commands.add_parser(
        "photo",
        help="make a head from photos",
        description="Points are rows of name,x,y, in pixels of the upright photo, y downwards.",
    )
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
        help="as on 35 mm film (default: from EXIF, or estimated)",
    )
    parser.add_argument(
        "--known", type=setting, metavar="KEY=MM", help="sets the size, as in ex-ex=88"
    )
    parser.add_argument(
        "--texture-size", type=arguments.whole_number, default=2048, metavar="N", help="0 for none"
    )
    arguments.add_model(parser)
    arguments.add_output(parser, "an .obj file, beside which go its .png and .mtl; or a bare .ply")
    arguments.add_report(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    check_writable(args.output)
    given = [
        ("front", args.front, args.front_points),
        ("profile", args.profile, args.profile_points),
    ]
    given = [row for row in given if row[1] or row[2]] + [("other", a, b) for a, b in args.other]
    model = arguments.chosen_model(args)
    is_textured = (
        args.texture_size and args.output.suffix.lower() == ".obj" and model.uvs is not None
    )
    stem = "_".join(args.output.stem.split())  # a name in an .mtl cannot hold a space
    picture_path, material_path = (
        args.output.with_name(stem + end) for end in ("-colour.png", ".mtl")
    )
    inputs = [args.model, args.profile_mask, *(path for row in given for path in row[1:])]
    arguments.check_nothing_is_lost(inputs, [args.output, args.report, picture_path, material_path])
    photos = [_photo(*row, args) for row in given]
    started = time.perf_counter()
    fit = fit_photos(
        model, [photo for photo, _ in photos], dict([args.known] if args.known else [])
    )
    notices = list(fit.warnings)
    if args.profile_mask and not args.profile:
        notices.append(ignored_option("--profile-mask", "there is no --profile"))
    report = head_report(model, fit.shape, fit.shape, time.perf_counter() - started, notices)
    report |= {
        "cameras": [camera.matrix.tolist() for camera in fit.cameras],
        "misses_mm": fit.misses,
    }
    files = {args.output: encode_mesh(model.mesh(fit.shape), args.output)}
    if is_textured:
        projectors = [
            Projector(c, picture, p.size)
            for c, (p, picture) in zip(fit.cameras, photos, strict=True)
        ]
        texture, _ = with_progress(
            projection_steps(model, model.mesh(fit.shape), projectors, args.texture_size)
        )
        files[args.output] = (
            f"mtllib {material_path.name}\nusemtl Skin\n".encode() + files[args.output]
        )
        files[material_path] = (
            f"newmtl Skin\nKd 1 1 1\nKs 0.1 0.1 0.1\nmap_Kd {picture_path.name}\n".encode()
        )
        files[picture_path] = _png(texture[::-1])
    if args.report:
        files[args.report] = encode_report(report)
    write_files(files)
    print(f"Wrote {', '.join(path.name for path in files)}")
    print_warnings(notices)


def _photo(
    view: str, image: Path | None, points: Path | None, args: argparse.Namespace
) -> tuple[Photo, Floats]:
    if image is None:
        raise HeadMorphError(f"--{view}-points needs --{view}, the photo that they are on.")
    picture, size, exif = _read_picture(image)
    landmarks, outline = read_landmarks(points, "xy", specimen=image.name) if points else {}, None
    for name, pixel in landmarks.items():
        if not ((pixel >= 0) & (pixel <= size)).all():
            raise HeadMorphError(
                f"'{name}' in {points} lies outside {image}, which is {size[0]} x {size[1]}."
            )
    try:
        if view == "profile":
            mask = (
                _read_picture(args.profile_mask)[0][..., 0]
                if args.profile_mask
                else foreground(picture)
            )
            outline = trace_outline(mask, size)
    except HeadMorphError as error:
        if args.profile_mask or len(landmarks) < 3:
            raise HeadMorphError(f"{image}: {error}") from error
        print_warnings([f"{image} is fitted by its points alone. {error}"])
    lens = exif if args.focal_length is None else Exif(focal_35mm=args.focal_length)
    focal_length = np.inf if args.orthographic else lens.focal_length(*size)
    return Photo(
        size=size, view=view, landmarks=landmarks, outline=outline, focal_length=focal_length
    ), picture


def _read_picture(path: Path) -> tuple[Floats, tuple[int, int], Exif]:
    """Upright and reduced; the upright size that it had; and its EXIF."""
    from PIL import Image

    content = read_bytes(path)
    try:
        with warnings.catch_warnings(), Image.open(io.BytesIO(content)) as file:
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            size, exif, is_deep = file.size, Exif.of(content), file.mode.startswith("I")
            file.draft("RGB", (_LARGEST_PIXELS, _LARGEST_PIXELS))
            image = file.convert(
                "F" if is_deep else "RGBA" if file.has_transparency_data else "RGB"
            )
            image.thumbnail((_LARGEST_PIXELS, _LARGEST_PIXELS))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise HeadMorphError(
            f"Cannot read {path} as a picture ({error}). Save it as JPEG or PNG."
        ) from error
    picture = exif.upright(
        np.atleast_3d(np.asarray(image, np.float32) / (65535 if is_deep else 255))
    )
    return picture, (size[1], size[0]) if exif.orientation in (5, 6, 7, 8) else size, exif


def _png(picture: Floats) -> bytes:
    from PIL import Image

    content = io.BytesIO()
    Image.fromarray(np.rint(255 * picture).astype(np.uint8)).save(content, "PNG", compress_level=3)
    return content.getvalue()
