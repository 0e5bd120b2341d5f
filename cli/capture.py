"""`headmorph capture`: a take from a video of a face."""

import argparse
from pathlib import Path

from ..core import HeadMorphError, Report, read_clip
from ..core.formats import encode_take, write_files
from ..core.photos import capture_steps
from ..core.runtime import stored_form
from . import arguments
from .progress import with_progress
from .reports import print_warnings


def configure(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Follow the face in a video, and write its 52 ARKit weights, the head's turn and the gaze "
        "for each frame, in the columns of Live Link Face."
    )
    parser.add_argument("clip", type=Path, metavar="CLIP", help="from a phone or a webcam")
    arguments.add_output(parser, "a .csv file")
    arguments.add_report(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    if args.output.suffix.lower() != ".csv":
        raise HeadMorphError(f"Cannot write {args.output}: end the name with .csv.")
    arguments.check_nothing_is_lost([args.clip], [args.output, args.report])
    take, seconds = with_progress(capture_steps(read_clip(args.clip)))
    files = {args.output: encode_take(take)}
    if args.report:
        report = {"frames": len(take.times), "bridged": take.skipped, "seconds": round(seconds, 4)}
        files[args.report] = Report(report, **stored_form(take.warnings)).encode()
    write_files(files)
    print(
        f"Wrote {len(take.times)} frames to {args.output}, {len(take.times) / seconds:.0f} a second"
    )
    print_warnings(take.warnings)
