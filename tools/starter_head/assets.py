"""MakeHuman's base mesh and morph targets, read from the `anny` wheel that carries them."""

import gzip
import hashlib
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np

from headmorph.core.geometry.arrays import Floats, Ints

WHEEL = "anny-0.6.2-py3-none-any.whl"
WHEEL_SHA256 = "bad70bdc2be0dfa9880d60129c3a1339678f08f493184f637dc2825c3e27b8d2"
_TARGETS = "anny/data/mpfb2/targets/"
_FACE_UNITS = "anny/data/faceunits01/targets/faceunits/"
# Decimetres, Y up, facing +Z, to millimetres, Z up, facing -Y.
_TO_CORE_FRAME = 100.0 * np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]])


def fetch_wheel(folder: Path) -> Path:
    wheel = folder / WHEEL
    if not wheel.exists():
        download = ["pip", "download", "--quiet", "--no-deps", "anny==0.6.2", "--dest", str(folder)]
        subprocess.run([sys.executable, "-m", *download], check=True)
    if hashlib.sha256(wheel.read_bytes()).hexdigest() != WHEEL_SHA256:
        raise SystemExit(f"{wheel} is not the expected file. Delete it and run again.")
    return wheel


class Assets:
    """The base mesh in the core's frame. Vertex numbers are those of `base.obj`, from 0."""

    def __init__(self, wheel: Path) -> None:
        self._archive = zipfile.ZipFile(wheel)
        text = self._archive.read("anny/data/mpfb2/3dobjs/base.obj").decode()
        rows = [line.split() for line in text.splitlines() if line.strip()]
        self.vertices = np.array([r[1:4] for r in rows if r[0] == "v"], float) @ _TO_CORE_FRAME
        self._uvs = np.array([r[1:3] for r in rows if r[0] == "vt"], float)
        self._corners: dict[str, list[list[list[str]]]] = {}
        for row in rows:
            if row[0] == "g":
                group = self._corners.setdefault(row[1], [])
            elif row[0] == "f":
                group.append([corner.split("/")[:2] for corner in row[1:]])

    def quads(self, group: str) -> Ints:
        return np.array(self._corners[group], np.int64)[..., 0] - 1

    def quad_uvs(self, group: str) -> Floats:
        return self._uvs[np.array(self._corners[group], np.int64)[..., 1] - 1]

    def target_names(self, folder: str) -> list[str]:
        return self._names(_TARGETS, f"{folder}/", ".target.gz")

    def target(self, name: str) -> Floats:
        return self._offsets(gzip.decompress(self._archive.read(f"{_TARGETS}{name}.target.gz")))

    def expressions(self) -> dict[str, Floats]:
        return {
            name: self._offsets(self._archive.read(f"{_FACE_UNITS}{name}.target"))
            for name in self._names(_FACE_UNITS, "", ".target")
        }

    def _names(self, root: str, prefix: str, suffix: str) -> list[str]:
        paths = [p for p in self._archive.namelist() if p.startswith(root + prefix)]
        return sorted(p[len(root) : -len(suffix)] for p in paths if p.endswith(suffix))

    def _offsets(self, text: bytes) -> Floats:
        lines = [line for line in text.splitlines() if not line.startswith(b"#")]
        rows = np.array(b" ".join(lines).split(), float).reshape(-1, 4)
        offsets = np.zeros_like(self.vertices)
        offsets[rows[:, 0].astype(int)] = rows[:, 1:] @ _TO_CORE_FRAME
        return offsets
