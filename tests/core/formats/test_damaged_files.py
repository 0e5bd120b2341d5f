"""Our own parsers give back what was written, and refuse the rest with our own error."""

import io
import json
import struct
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import trimesh
from support import manglings, written

from headmorph.core import HeadMorphError, Mesh, Polygons, read_groups, read_mesh
from headmorph.core.formats.images.exif import Exif
from headmorph.core.formats.meshes import encode_mesh


def random_mesh(rng):
    count, sizes = rng.integers(8, 20), rng.integers(3, 8, rng.integers(1, 9))
    corners = np.concatenate([rng.choice(count, size, replace=False) for size in sizes])
    return Mesh(rng.normal(size=(count, 3)).astype(np.float32), Polygons(corners, sizes))


def faces_of(mesh):
    return np.split(mesh.polygons.corners, mesh.polygons.starts[1:])


def as_ply(mesh, form):
    """With properties and an element that we do not use, before and after those that we do."""
    header = f"""ply\r
format {form} 1.0
comment by a scanner
element camera 1
property short view
element vertex {len(mesh.vertices)}
property uchar flags
property float z
property double x
property float y
element face {len(mesh.polygons)}
property list uchar uint vertex_index
property list int float texcoord
end_header
"""
    rows = [("h", [7]), *(("Bfdf", [1, z, x, y]) for x, y, z in mesh.vertices.tolist())]
    rows += [(f"B{len(f)}Ii2f", [len(f), *f.tolist(), 2, 0.5, 0.5]) for f in faces_of(mesh)]
    if form == "ascii":
        return (header + "".join(" ".join(map(repr, row)) + "\n" for _, row in rows)).encode()
    order = ">" if "big" in form else "<"
    return header.encode() + b"".join(struct.pack(order + kinds, *row) for kinds, row in rows)


def as_obj(mesh):
    """In two objects, with indices that count backwards."""
    lines = [f"v {x!r} {y!r} {z!r} 1 0 0" for x, y, z in mesh.vertices.tolist()]
    faces = ["f " + " ".join(f"{i - len(lines)}/1" for i in face) for face in faces_of(mesh)]
    return "\n".join(
        ["mtllib gone.mtl", "o a", *lines, "vt 0 0", faces[0], "o b", *faces[1:]]
    ).encode()


WRITERS = {
    "text.ply": lambda mesh: as_ply(mesh, "ascii"),
    "little.PLY": lambda mesh: as_ply(mesh, "binary_little_endian"),
    "big.ply": lambda mesh: as_ply(mesh, "binary_big_endian"),
    "ours.ply": lambda mesh: encode_mesh(mesh, "a.ply"),
    "頭.OBJ": as_obj,
    "ours.obj": lambda mesh: encode_mesh(mesh, "a.obj"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_any_mesh_comes_back_as_it_was_written(tmp_path, rng, name):
    for _ in range(25):
        mesh = random_mesh(rng)
        again = read_mesh(written(tmp_path, name, WRITERS[name](mesh)))
        assert np.allclose(again.vertices, mesh.vertices, atol=1e-6)
        assert np.array_equal(again.polygons.corners, mesh.polygons.corners)
        assert np.array_equal(again.polygons.sizes, mesh.polygons.sizes)


def test_triangle_strips_keep_one_winding(tmp_path):
    header = "ply\nformat ascii 1.0\nelement vertex 6\nproperty float x\nproperty float y\n"
    header += "property float z\nelement tristrips 1\nproperty list int int vertex_indices\n"
    points = "".join(f"{x} {y} 0\n" for x in range(3) for y in (1, 0))
    text = f"{header}end_header\n{points}9 0 1 2 3 -1 2 3 4 5\n"
    mesh = read_mesh(written(tmp_path, "a.ply", text))
    normals = trimesh.Trimesh(mesh.vertices, mesh.polygons.triangles).face_normals
    assert normals.tolist() == [[0, 0, 1]] * 4


def stl(kind):
    def write(mesh):
        content = trimesh.Trimesh(mesh.vertices, mesh.polygons.triangles).export(file_type=kind)
        return content if isinstance(content, bytes) else content.encode()

    return write


OTHERS = {
    "a.xyz": lambda mesh: b"x;y;z\n" + b"1,5;2;3\n" * 5,
    "a.stl": stl("stl"),
    "text.stl": stl("stl_ascii"),
    "a.off": stl("off"),
    "a.glb": stl("glb"),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", WRITERS | OTHERS)
def test_a_mangled_mesh_is_sound_or_refused(tmp_path, rng, name):
    refusals = 0
    for content in manglings((WRITERS | OTHERS)[name](random_mesh(rng)), rng, 250):
        try:
            mesh = read_mesh(written(tmp_path, name, content))
            assert mesh.vertices[mesh.polygons.triangles].shape[1:] == (3, 3)
        except HeadMorphError:
            refusals += 1
    assert refusals


def test_a_mangled_table_is_sound_or_refused(tmp_path, rng):
    refusals = 0
    for table in (
        b"name,group,al-al,n-sn\np1,a,36.2,54\np2,a,33.5,51\np3,a,31,52.5\n",
        b"group;measurement;mean;sd\na;al-al;36,0;2,4\na;n-sn;52;3\n",
    ):
        for content in manglings(table, rng, 200):
            try:
                assert read_groups(written(tmp_path, "a.csv", content))
            except HeadMorphError:
                refusals += 1
    assert refusals


def test_mangled_exif_is_passed_over(tmp_path, rng):
    from PIL import Image

    tags, stream = Image.Exif(), io.BytesIO()
    tags[0x0112] = 6
    tags.get_ifd(0x8769)[0xA405] = 50
    Image.new("L", (1, 1)).save(stream, "JPEG", exif=tags)
    for content in manglings(stream.getvalue()[:120], rng, 400):
        assert Exif.of(content).orientation in range(1, 9)


def bomb(name, claimed):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(name, b"0")
        archive.infolist()[0].file_size = claimed
    return stream.getvalue()


def boastful_array():
    member, stream = io.BytesIO(), io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**9, 3)}
    np.lib.format.write_array_header_1_0(member, header)
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("header.npy", member.getvalue())
    return stream.getvalue()


PLY = "ply\nformat binary_little_endian 1.0\nelement vertex {}\nproperty double x\nend_header\n"
ACCESSOR = {"componentType": 5126, "count": 2 * 10**9, "type": "VEC3"}
BOASTS = {
    "over.ply": (PLY.format(10**12), "the limit is 20,000,000"),
    "under.ply": (PLY.format(19 * 10**6), "cut short"),
    "a.stl": (bytes(80) + struct.pack("<I", 4 * 10**9) + bytes(50), "promises 4,000,000,000"),
    "a.off": ("OFF\n2000000000 1 0\n0 0 0\n", "damaged"),
    "a.gltf": (json.dumps({"asset": {"version": "2.0"}, "accessors": [ACCESSOR]}), "the limit"),
    "a.xyz": (b"\n" * 21_000_000, "the limit is 20,000,000"),
    "model.npz": (boastful_array(), "claims more than it holds"),
    "bomb.npz": (bomb("header.npy", 1 << 40), "the limit is"),
    "kit.zip": (bomb("generic_neutral_mesh.obj", 1 << 40), "the limit is"),
}
UNDER_A_CAP = """
import resource, sys
from headmorph.cli.main import main
import h5py, trimesh
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (300 << 20),) * 2)
for name in sys.argv[1:]:
    if name.endswith(".npz"):
        assert main(["head", "--model", name, "-o", "out.obj"]) == 1
    elif name.endswith((".zip", ".h5")):
        assert main(["import", name, "-o", "out.npz"]) == 1
    else:
        assert main(["fit", name, "-o", "out.obj"]) == 1
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_files_that_claim_a_huge_size_are_refused_in_little_memory(tmp_path):
    import h5py

    for name, (content, _) in BOASTS.items():
        written(tmp_path, name, content)
    with (tmp_path / "huge.obj").open("wb") as sparse:
        sparse.truncate(5 << 30)
    with h5py.File(tmp_path / "model.h5", "w") as file:
        for name in ("model/mean", "model/pcaBasis", "model/pcaVariance", "representer/cells"):
            file.create_dataset(name, (3 * 10**9,), "f8", chunks=True)
    expected = {name: message for name, (_, message) in BOASTS.items()}
    expected |= {"huge.obj": "the limit is", "model.h5": "the limit is"}
    command = [sys.executable, "-c", UNDER_A_CAP, *expected]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    for (name, message), line in zip(expected.items(), result.stderr.splitlines(), strict=True):
        assert name in line
        assert message in line
    assert not list(tmp_path.glob("out.*"))
