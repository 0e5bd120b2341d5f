"""A numpy without BLAS, as Blender's own is. Building it takes some minutes and a C compiler."""

import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path


def without_blas():
    """The environment in which a process loads it."""
    folder = (
        Path(__file__).resolve().parent.parent / f".cache/numpy-{version('numpy')}-without-blas"
    )
    if not folder.is_dir():
        settings = ["-Dblas=none", "-Dlapack=none", "-Dallow-noblas=true"]
        command = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-cache-dir"]
        command += ["--target", folder, "--no-binary", "numpy", f"numpy=={version('numpy')}"]
        subprocess.run([*command, *(f"-Csetup-args={setting}" for setting in settings)], check=True)
    return os.environ | {"PYTHONPATH": str(folder)}
