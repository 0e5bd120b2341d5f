"""The three judges on `auto`, with each of its stages and special cases switched off in turn.

tools/run benchmarks ablations
tools/run python benchmarks/ablations.py [NAME...]    # once that has set up the environment

The judges call the command within this process, and each scan is fitted once for all three.
"""

import contextlib
import hashlib
import io
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np

from headmorph.cli import fit as fit_command
from headmorph.cli.main import main as headmorph
from headmorph.core import starter_head
from headmorph.core.fitting.initial import alignment

ROOT = Path(__file__).resolve().parent.parent
sys.path[:0] = [str(ROOT / "tests"), str(ROOT.parent / "shared/judge")]
import anatomy  # noqa: E402
import awkward  # noqa: E402
import judge  # noqa: E402
import scans  # noqa: E402
from switches import SWITCHES, switched_off  # noqa: E402

PEOPLE = 3
OF_JUDGE = ("found", "surface", "p95", "landmarks", "creases", "drift")
OF_ANATOMY = ("wrong_eyes", "wrong_teeth", "corners", "same", "ears", "smile_followed")
_searches = {}


def run_here(call, **_options):
    said = io.StringIO()
    with contextlib.redirect_stderr(said):
        status = headmorph([str(word) for word in call[1:]])
    return subprocess.CompletedProcess(call, status, "", said.getvalue())


def remembered(steps, results, points_of):
    """A generator function that does its work once for the same points and options."""

    def once(*arguments, **options):
        points = np.ascontiguousarray(points_of(*arguments))
        key = hashlib.sha256(points).digest(), repr(arguments[2:]), repr(options)
        if key not in results:
            results[key] = yield from steps(*arguments, **options)
        return results[key]

    return once


@cache
def cases(folder):
    folder.mkdir()
    real = scans.real_scans()
    simulated = [scans.simulated(k, seed, folder) for k in scans.KINDS for seed in range(PEOPLE)]
    faces = json.loads((scans.DATA / "faces/faces.json").read_bytes())
    people = anatomy.face_cases(faces, scans.DATA / "faces") + anatomy.other_cases(real, 0, folder)
    return real, simulated, people, list(awkward.scenes(np.random.default_rng(0), folder))


def judged(name, scratch):
    folder = Path(scratch) / str(os.getpid())
    real, simulated, people, scenes = cases(folder)
    starter_head.cache_clear()  # and with it all that is derived from the model
    fits = remembered(fit_command.fit_steps, {}, lambda _model, scan, _options: scan.vertices)
    searches = remembered(
        alignment.search_face, _searches, lambda _anatomy, scan, _units: scan.points
    )
    with (
        switched_off(name),
        patch.object(judge, "round", lambda value, _places: value, create=True),
        patch.object(anatomy, "round", lambda value, _places: value, create=True),
        patch.object(fit_command, "fit_steps", fits),
        patch.object(alignment, "search_face", searches),
        patch.object(subprocess, "run", run_here),
        patch.object(anatomy, "ThreadPoolExecutor", lambda _: ThreadPoolExecutor(1)),
        patch.object(awkward, "ThreadPoolExecutor", lambda _: ThreadPoolExecutor(1)),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        figures = [judge.judge([""], group, [], folder) for group in (real, simulated)]
        faces, wrong = anatomy.judge([""], people, [], folder), awkward.judge([""], scenes)
    return figures, faces, wrong


def main():
    names = sys.argv[1:] or ["nothing", *SWITCHES]
    print(f"without: real {OF_JUDGE[:5]}; simulated, and drift; {OF_ANATOMY}; wrong scenes")
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(2) as pool:
        for name, (figures, faces, wrong) in zip(
            names, pool.map(judged, names, [scratch] * len(names)), strict=True
        ):
            groups = [[own[key] for key in OF_JUDGE if key in own] for own in figures]
            groups += [[faces.get(key, np.nan) for key in OF_ANATOMY], [len(wrong)]]
            cells = (" ".join(f"{value:5.3g}" for value in group) for group in groups)
            print(f"{name:22}", " |".join(cells), flush=True)


if __name__ == "__main__":
    main()
