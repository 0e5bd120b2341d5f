"""Turn a folder of scans into finished .glb heads for a game.

    python examples/scans_to_assets.py scans/ assets/

It uses every core. If it is interrupted, a second run does only what is missing.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext

from headmorph.core import fit_batch, starter_head


def main() -> None:
    parser = argparse.ArgumentParser(description="Turn a folder of scans into finished heads.")
    parser.add_argument("scans")
    parser.add_argument("output")
    parser.add_argument("--size", type=int, default=2048, help="of the maps, in pixels")
    parser.add_argument("--jobs", type=int, help="processes (default: one for each core)")
    args = parser.parse_args()

    with nullcontext() if args.jobs == 1 else ProcessPoolExecutor(args.jobs) as executor:
        for scan, report in fit_batch(
            starter_head(),
            args.scans,
            args.output,
            finish=True,
            texture=args.size,
            executor=executor,
        ):
            print(f"{scan.name}: {report.failure or f'{report.error_mm:.2f} mm from its scan'}")
            for warning in report.warnings:
                print(f"  {warning}")


if __name__ == "__main__":
    main()
