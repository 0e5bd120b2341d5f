"""Every figure in docs/figures.md, from one command. It runs on Linux.

tools/run benchmarks [PART...] [--scans FOLDER]

Each part is a script beside this one, which may have options of its own.
"""

import argparse
import shutil
import subprocess
import sys
from pathlib import Path

from bare_numpy import without_blas

HERE = Path(__file__).resolve().parent
SHARED = HERE.parents[1] / "shared"
SELF_CONTAINED = (
    "peers",
    "commands",
    "sliders",
    "dffd",
    "window",
    "scaling",
    "growth",
    "cluster",
    "numpys",
    "characters",
)
NEEDING_DATA = (
    "synthesis",
    "learning",
    "photos",
    "pictures",
    "portraits",
    "textures",
    "finishing",
    "mixtures",
    "skin",
    "scan_keys",
    "capture",
    "adoption",
    "judge",
    "strangers",
    "corrections",
    "anatomy",
    "uncertainty",
    "ablations",
)
WITH_BOTH_NUMPYS = ("commands", "sliders", "dffd", "window")  # `peers` has a row for each


def commands(part, scans):
    command = ["--command", Path(sys.executable).parent / "headmorph"]
    if part == "anatomy":
        run = [shutil.which("uv"), "run"]
        drift = ["--people", "12", "--kinds", "clean", "face", "cloud", "hair"]
        return [
            [*run, SHARED / "judge/anatomy.py", *command],
            [*run, SHARED / "judge/judge.py", *command, *drift],
            [*run, SHARED / "judge/awkward.py", *command, "scenes"],
        ]
    if part != "judge":
        return [
            [
                sys.executable,
                HERE / f"{part}.py",
                *(["--scans", scans] if scans and part == "peers" else []),
            ]
        ]
    judge = [shutil.which("uv"), "run", SHARED / "judge/judge.py", "--people", "6"]
    judge += command
    return [
        judge,
        [*judge, "--", "--method", "icp"],
        *([*judge, "--kinds", "real", "--", "--method", name] for name in ("implicit", "wrap")),
        [*judge, "--kinds", "stereo", "--", "--method", "dffd"],
    ]


def main():
    parts = (*SELF_CONTAINED, *NEEDING_DATA)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; default: all")
    parser.add_argument("--scans", help="compare with the peers on this folder of real scans")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"there is no part '{unknown.pop()}'")
    failures = 0
    for part in args.parts or parts:
        print(f"\n# {part}", flush=True)
        if part in NEEDING_DATA and not SHARED.is_dir():
            print("Skipped: it needs ICT-FaceKit and the judge in ../shared.")
            continue
        failures += sum(subprocess.call(command) != 0 for command in commands(part, args.scans))
        if part in WITH_BOTH_NUMPYS:
            print(f"\n# {part}, on a numpy without BLAS", flush=True)
            failures += subprocess.call(commands(part, None)[0], env=without_blas()) != 0
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main())
