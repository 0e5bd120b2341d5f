"""`headmorph demo`: simulate a scan, fit it, and show the result."""

import argparse
from pathlib import Path

from ..core import fit_steps, starter_head
from ..core.fitting import demo_scan
from ..core.formats import encode_mesh, write_files
from .progress import with_progress
from .reports import print_fit


def configure(parser: argparse.ArgumentParser) -> None:
    parser.description = "Simulate a rough, holed, randomly posed scan and fit a head to it."
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("headmorph-demo"),
        metavar="DIR",
        help="default: headmorph-demo",
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from .picture import before_and_after  # only this command needs to load Pillow

    model = starter_head()
    scan = demo_scan(model).mesh
    print(f"Made a simulated scan of {len(scan.vertices):,} points: rough, holed, randomly posed.")
    fit, seconds = with_progress(fit_steps(model, scan))
    report = fit.head.report(seconds=seconds)
    print_fit("Fitted it with no landmarks", report)
    contents = {
        "scan.ply": encode_mesh(scan, "scan.ply"),
        "head.obj": fit.head.files("head.obj", posed=True, on_scan=True)[Path("head.obj")],
        "report.json": report.encode(),
        "before-after.png": before_and_after(fit),
    }
    write_files({args.output / name: content for name, content in contents.items()})
    print(f"Wrote {', '.join(contents)} to {args.output}")
