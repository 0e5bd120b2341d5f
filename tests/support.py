"""Helpers that tests in several folders use."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import trimesh
from scipy.spatial import KDTree

from headmorph.cli.main import main
from headmorph.core import Mesh, Polygons
from headmorph.core.expressions import eyes_of
from headmorph.core.fitting.anatomy import anatomy_of
from headmorph.core.geometry import on_border
from headmorph.core.geometry.images.raster import rasterise
from headmorph.core.geometry.mesh import subdivide

ROOT = Path(__file__).resolve().parent.parent
SHARED_DATA = ROOT.parent / "shared" / "data"
needs_shared_data = pytest.mark.skipif(
    not SHARED_DATA.is_dir(), reason="needs the real scans and tables in ../shared/data"
)
# Those that capture gives all the time.
USUAL_PAIRS = [
    *([f"eyeBlink{s}", f"{k}{s}"] for s in ("Left", "Right") for k in ("eyeLookDown", "eyeSquint")),
    ["jawOpen", "mouthSmileLeft", "mouthSmileRight"],
    ["jawOpen", "mouthClose"],
]


def headmorph(*arguments):
    return main([str(argument) for argument in arguments])


def check_with_khronos(path):
    """Return the validator's description of a .glb, in which it must find no error or warning."""
    if not shutil.which("npm"):
        pytest.skip("Khronos's validator needs Node.js and npm")
    run = subprocess.run([ROOT / "tools/validate_gltf", path], capture_output=True, timeout=200)
    report = json.loads(run.stdout)
    assert [m for m in report["issues"]["messages"] if m["severity"] < 2] == []
    return report["info"]


def put_checkout_in(repository):
    """As an extension in a repository of Blender's."""
    if sys.platform == "win32":  # where a link needs a privilege
        shutil.copytree(ROOT, repository / "headmorph", ignore=shutil.ignore_patterns(".*", "dist"))
    else:
        (repository / "headmorph").symlink_to(ROOT)


def written(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def manglings(content, rng, count):
    """Copies that are cut short, or have a few bytes dropped, repeated or replaced."""
    scraps = [b"", b"-", b"0", b"9" * 12, b"9" * 30, b"\n", b" ", b",", b"/", b'"', b"nan", b"\xff"]
    for _ in range(count):
        start, other = rng.integers(len(content), size=2)
        scrap = [*scraps, content[other : other + 9]][rng.integers(len(scraps) + 1)]
        rest = content[start + rng.integers(4) :] if rng.random() < 0.85 else b""
        yield content[:start] + scrap + rest


def from_trimesh(mesh):
    return Mesh(mesh.vertices, Polygons.uniform(mesh.faces))


def ball(radius=100.0, subdivisions=4):
    return from_trimesh(trimesh.creation.icosphere(subdivisions, radius))


def sheet(count, spacing=4.0):
    """A square of quads in the XZ plane, facing -Y."""
    x, z = np.meshgrid(*[spacing * (np.arange(count) - (count - 1) / 2)] * 2)
    first = np.arange(count**2).reshape(count, count)[:-1, :-1].reshape(-1, 1)
    quads = Polygons.uniform(first + [0, 1, count + 1, count])
    return Mesh(np.column_stack([x.ravel(), 0 * x.ravel(), z.ravel()]), quads)


def scanned(model, vertices, with_eyes=True):
    """A flawless scan of a head, where it stands."""
    triangles = anatomy_of(model).triangles if with_eyes else model.skin_triangles
    points, triangles = subdivide(vertices, triangles)
    used, triangles = np.unique(triangles, return_inverse=True)
    return Mesh(points[used], Polygons.uniform(triangles.reshape(-1, 3)))


def face_mask(model):
    at = model.locate_landmarks(model.mean)
    return model.skin & (np.linalg.norm(model.mean - at["sn"], axis=1) < 65)


def face_gap(model, vertices, truth):
    """Mean distance between the same facial vertices of two heads."""
    return np.linalg.norm(vertices - truth, axis=1)[face_mask(model)].mean()


def crease_count(model, vertices):
    """Edges folded past 120 degrees that bend less than 60 on the mean head."""
    now, before = (
        np.degrees(
            trimesh.Trimesh(v, model.polygons.triangles, process=False).face_adjacency_angles
        )
        for v in (vertices, model.mean)
    )
    return int(((now > 120) & (before < 60)).sum())


def lip_roughness(model, vertices):
    """How far the lips' edges bend otherwise than the mean head's, in degrees; and how far their
    line waves about the mean's, once that is arched to suit, in mm. Both are root mean squares."""
    at, triangles = model.locate_landmarks(model.mean), model.skin_triangles
    on_lips = np.linalg.norm((model.mean - at["sto"]) / [28, 30, 11], axis=1) < 1
    lips = triangles[on_lips[triangles].all(axis=1)]
    now, before = (trimesh.Trimesh(v, lips, process=False) for v in (vertices, model.mean))
    bends = [
        m.face_adjacency_angles * np.where(m.face_adjacency_convex, 1, -1) for m in (now, before)
    ]
    turns = (bends[0] - bends[1] + np.pi) % (2 * np.pi) - np.pi  # a knife edge bends either way
    line = on_lips & on_border(triangles, len(vertices))
    rises = (vertices - model.mean)[line, 2]
    squares = np.polyfit(model.mean[line, 0], rises, 2, full=True)[1][0]
    return np.degrees(np.sqrt(np.mean(turns**2))), np.sqrt(squares / line.sum())


def visible_share(mesh, part):
    """How much of a part's outline, seen from the front, the rest of the mesh leaves bare."""
    low, high = mesh.vertices[part].min(axis=0), mesh.vertices[part].max(axis=0)
    screen = ((mesh.vertices - low) * 200 / (high - low).max())[:, [0, 2, 1]]
    own = np.isin(mesh.polygons.triangles, part).all(axis=1)
    ours, others = (
        rasterise(screen, mesh.polygons.triangles[which], 200, 200).depth for which in (own, ~own)
    )
    return (ours < others).sum() / np.isfinite(ours).sum()


def eyeball_roughness(model, vertices):
    """How far the left eyeball is from the best sphere, at most."""
    ball = vertices[model.parts["eye_l"]]
    design = np.column_stack([2 * ball, np.ones(len(ball))])
    centre = np.linalg.lstsq(design, np.square(ball).sum(axis=1), rcond=None)[0][:3]
    return np.ptp(np.linalg.norm(ball - centre, axis=1)) / 2


def eyeball_through_lids(model, vertices):
    """How far either eyeball stands out of the outer skin, in mm. Less than 0 is its clearance."""
    skin = trimesh.Trimesh(vertices, model.skin_triangles, process=False).triangles
    depths = []
    for part in model.eyeballs:
        centre = vertices[part].mean(axis=0)
        near = skin[np.linalg.norm(skin.mean(axis=1) - centre, axis=1) < 25]
        points = trimesh.triangles.closest_point(near, np.tile(centre, (len(near), 1)))
        radius = np.linalg.norm(vertices[part] - centre, axis=1).max()
        depths.append(radius - np.linalg.norm(points - centre, axis=1).min())
    return max(depths)


def teeth_through_lips(model, vertices):
    """How far past the outer skin the edges of the teeth and gums reach, if any pierce it: mm."""
    triangles = model.polygons.triangles
    teeth = np.concatenate([v for name, v in model.parts.items() if name[:3] in ("tee", "gum")])
    edges = trimesh.geometry.faces_to_edges(triangles[np.isin(triangles[:, 0], teeth)])
    ends, skin = vertices[np.unique(np.sort(edges), axis=0)], vertices[model.skin_triangles]
    pairs = KDTree(ends.mean(axis=1)).sparse_distance_matrix(
        KDTree(skin.mean(axis=1)), 7.0, output_type="ndarray"
    )
    ends, skin = ends[pairs["i"]], skin[pairs["j"]]
    normals = trimesh.unitize(np.cross(skin[:, 1] - skin[:, 0], skin[:, 2] - skin[:, 0]))
    heights = np.einsum("ned,nd->ne", ends - skin[:, :1], normals)
    crosses = heights.prod(axis=1) < 0
    if not crosses.any():
        return 0.0
    ends, skin, heights = ends[crosses], skin[crosses], heights[crosses]
    shares = heights[:, :1] / (heights[:, :1] - heights[:, 1:])
    weights = trimesh.triangles.points_to_barycentric(
        skin, ends[:, 0] + shares * (ends[:, 1] - ends[:, 0])
    )
    return heights.max(axis=1)[(weights >= 0).all(axis=1)].max(initial=0.0)


def lid_crossing(model, vertices):
    """How far an upper lid's rim lies below the lower one's, at most, in mm."""
    return max(_overlap(vertices[eye.upper], vertices[eye.lower]) for eye in eyes_of(model))


def lip_crossing(model, vertices):
    """The same for the lips."""
    at, falls = model.locate_landmarks(model.mean), model.expressions["jawOpen"][:, 2]
    is_near = np.linalg.norm(model.mean - at["sto"], axis=1) < 35
    rims = np.flatnonzero(on_border(model.skin_triangles, len(vertices)) & is_near)
    is_upper = falls[rims] > falls[rims[model.mean[rims, 0].argmax()]]
    return _overlap(vertices[rims[is_upper]], vertices[rims[~is_upper]])


def _overlap(upper, lower):
    """Seen from the front, and without the tenth at each corner."""
    upper, lower = (rim[np.argsort(rim[:, 0])] for rim in (upper, lower))
    x = upper[0, 0] + np.ptp(upper[:, 0]) * np.linspace(0.1, 0.9, 17)
    return (np.interp(x, *lower[:, ::2].T) - np.interp(x, *upper[:, ::2].T)).max()
