"""What the commands that write a model file share."""

import argparse
from pathlib import Path

from ..core import Build, BuildOptions, HeadMorphError, MorphableModel, load_model, read_landmarks
from ..core.formats import encode_model, write_files
from ..core.learning import encode_quality_page
from . import arguments
from .reports import print_warnings


def add_building(parser: argparse.ArgumentParser, of_model: str) -> None:
    parser.add_argument("meshes", nargs="+", type=Path, metavar="FOLDER", help="folders or files")
    parser.add_argument("--model", type=Path, help=of_model)
    parser.add_argument("--extend", action="store_true", help="add to that model's population")
    size = parser.add_mutually_exclusive_group()
    size.add_argument(
        "--components", type=arguments.positive_number, metavar="N", help="of the whole"
    )
    size.add_argument("--variance", type=float, default=0.99, metavar="SHARE", help="default: 0.99")
    parser.add_argument(
        "--feature-components",
        type=arguments.whole_number,
        default=10,
        metavar="N",
        help="further ones for each feature (default: 10)",
    )
    parser.add_argument("--quality", type=Path, metavar="PAGE.html", help="also write plots of it")
    arguments.add_unit(parser)
    arguments.add_output(parser, "a model file, MODEL.npz")


def build_options(args: argparse.Namespace, paths: list[Path], other: Path | None) -> BuildOptions:
    check_model_output(args.output)
    arguments.check_nothing_is_lost([*paths, args.model, other], [args.output, args.quality])
    landmarks = getattr(args, "landmarks", None)
    return BuildOptions(
        components=args.components,
        variance=args.variance,
        feature_components=args.feature_components,
        template=load_model(args.model) if args.model else None,
        extend=args.extend,
        landmarks=read_landmarks(landmarks) if landmarks else {},
        mm_per_unit=args.unit,
    )


def check_model_output(path: Path) -> None:
    if path.suffix.lower() != ".npz":
        raise HeadMorphError(f"Cannot write {path}: end the name with .npz.")


def write_build(build: Build, sources: list[Path], args: argparse.Namespace) -> None:
    files = {args.output: encode_model(build.model)}
    if args.quality:
        size = sum(path.stat().st_size for path in sources if path.exists())
        files[args.quality] = encode_quality_page(build, len(files[args.output]), size)
    write_files(files)
    describe(build.model, args.output)
    print(build.summary())
    print_warnings(build.warnings)


def describe(model: MorphableModel, path: Path) -> None:
    print(
        f"{path}: {len(model.mean):,} vertices, {len(model.landmarks)} landmarks, "
        f"{model.component_count} components ({model.degrees_of_freedom:.1f} effective), "
        f"noise {model.noise_variance**0.5:.2f} mm"
    )
