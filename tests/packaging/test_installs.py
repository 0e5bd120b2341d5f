"""The three ways in which users get HeadMorph, each run outside the checkout."""

import importlib.metadata
import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from pathlib import Path

import pytest
import tomli_w
from camera_files import SWATCHES, in_space, save
from camera_files import profile as icc_profile
from support import ROOT

from headmorph.core import write_mesh

FIT_IN_A_BARE_BLENDER = """
import importlib.util, sys
import bpy
assert importlib.util.find_spec("scipy") is importlib.util.find_spec("PIL") is None
bpy.ops.extensions.package_install_files(filepath=sys.argv[1], repo="user_default",
                                         enable_on_install=True)
assert "scipy" not in sys.modules, "enabling must stay quick"
bpy.ops.wm.ply_import(filepath="scan.ply")
bpy.ops.headmorph.add_head()
bpy.ops.headmorph.fit(scan="scan")
assert sys.modules["bl_ext.user_default.headmorph.core.detection"].has_detector()
print("RESULT", bpy.context.object.headmorph.fit.error, sys.modules["scipy"].__file__)
bpy.ops.headmorph.load_photo(filepath="photo.heic", view="OTHER")
print("RED", 255 * bpy.data.images["photo.heic"].pixels[0])
bpy.ops.preferences.addon_disable(module="bl_ext.user_default.headmorph")
"""


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def new_environment(folder):
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    return folder / "bin" / "python"


def pip_install(python, requirement):
    if uv := shutil.which("uv"):
        run(uv, "pip", "install", "--python", python, requirement)
    else:
        run(sys.executable, "-m", "pip", "--python", python, "install", requirement)


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A repository of the working tree, so that uncommitted changes are tested too."""
    folder = tmp_path_factory.mktemp("source") / "project"
    clutter = shutil.ignore_patterns(
        ".*", "__pycache__", "*.egg-info", "build", "dist", "uv.lock", "*.tflite"
    )
    shutil.copytree(ROOT, folder, ignore=clutter)
    run("git", "init", "--quiet", cwd=folder)
    run("git", "add", ".", cwd=folder)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    run("git", *identity, "-c", "commit.gpgsign=false", "commit", "-qm", "Test", cwd=folder)
    return folder


def test_the_manifest_and_the_package_agree_on_the_version():
    manifest = tomllib.loads((ROOT / "blender_manifest.toml").read_text("utf-8"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert manifest["version"] == project["version"]


@pytest.mark.parametrize(
    ("remote", "website"),
    [
        ("https://user:secret@host.example/us/head.git", "https://host.example/us/head"),
        ("git@host.example:us/head.git", "https://host.example/us/head"),
        ("/home/me/head", None),
    ],
)
def test_a_zips_manifest_keeps_its_tables_apart_from_the_builds_keys(remote, website):
    tool = runpy.run_path(ROOT / "tools/build_extension.py")
    manifest = tool["manifest_for"]("windows-arm64", [Path("a.whl")], tool["website_of"](remote))
    written = tomllib.loads(tomli_w.dumps(manifest))
    assert (list(written["permissions"]), written["wheels"]) == (["files"], ["./wheels/a.whl"])
    assert (written["platforms"], written.get("website")) == (["windows-arm64"], website)


def test_the_wheel_holds_every_module_and_runs_without_bpy(clone, tmp_path):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, clone)
    (wheel,) = tmp_path.glob("*.whl")
    sources = [
        path for part in ("core", "cli", "morph_addon") for path in (ROOT / part).rglob("*.py")
    ]
    packed = set(zipfile.ZipFile(wheel).namelist())
    assert {f"headmorph/{path.relative_to(ROOT).as_posix()}" for path in sources} <= packed
    assert "headmorph/py.typed" in packed
    assert not any(name.endswith(".tflite") or "examples/" in name for name in packed)
    python = new_environment(tmp_path / "env")
    pip_install(python, wheel)
    assert "error 0." in run(python.parent / "headmorph", "demo", cwd=tmp_path)


def test_it_installs_from_a_git_url(clone, tmp_path):
    python = new_environment(tmp_path / "env")
    pip_install(python, f"git+{clone.as_uri()}")
    run(python.parent / "headmorph", "head", "-o", "head.obj", cwd=tmp_path)
    assert (tmp_path / "head.obj").read_text("utf-8").startswith("v ")


@pytest.mark.skipif(sysconfig.get_platform() != "linux-x86_64", reason="installs the Linux zip")
def test_the_zip_fits_and_reads_a_heic_without_scipy_or_pillow(tmp_path, scan, fit):
    run(sys.executable, ROOT / "tools/build_extension.py", "--platform=linux-x64", "-o", tmp_path)
    (archive,) = tmp_path.glob("headmorph-*-linux-x64.zip")
    packed = zipfile.ZipFile(archive).namelist()
    assert {"core/data/detector/LICENSE", "core/data/detector/selfie_segmentation.tflite"} <= set(
        packed
    )
    assert not any("numpy" in name for name in packed)
    assert not any(name.startswith(("tests", "cli", "tools")) for name in packed)

    python = new_environment(tmp_path / "env")
    bare_packages = next((tmp_path / "env").glob("lib/*/site-packages"))
    absent = ("scipy", "threadpoolctl", "h5py", "PIL", "pillow", "headmorph", "trimesh", ".pth")
    for package in Path(sysconfig.get_path("platlib")).iterdir():
        if not any(name in package.name for name in absent):
            (bare_packages / package.name).symlink_to(package)
    bpy_folder = Path(importlib.metadata.distribution("bpy").locate_file("bpy"))
    run(python, next(bpy_folder.rglob("blender_ext.py")), "validate", archive)

    save(in_space(SWATCHES, "P3"), tmp_path / "photo.heic", icc_profile=icc_profile("P3"))
    profile = tmp_path / "profile"
    profile.mkdir()
    write_mesh(scan.mesh, tmp_path / "scan.ply")
    environment = {**os.environ, "BLENDER_USER_RESOURCES": str(profile)}
    said = run(
        python, "-c", FIT_IN_A_BARE_BLENDER, archive, cwd=tmp_path, env=environment, timeout=300
    )
    error, scipy_path = said.partition("RESULT ")[2].split()[:2]
    assert float(error) == pytest.approx(fit.error, abs=0.01)
    assert Path(scipy_path).is_relative_to(profile)
    assert float(said.partition("RED ")[2].split()[0]) == pytest.approx(SWATCHES[0, 0, 0], abs=3)
