"""One tool fitting one scan, in a process of its own: contestants.py TOOL CASE.npz RESULT.npz

All fit the starter head's skin. The peers are given ten true landmarks, and ours are given none.
"""

import re
import sys
import time
from pathlib import Path

import numpy as np


def headmorph(case, method):
    from headmorph.core import FitOptions, Mesh, Polygons, fit_scan, starter_head

    model, scan = starter_head(), Mesh(case["points"], Polygons.uniform(case["faces"]))
    yield
    yield fit_scan(model, scan, FitOptions(method=method)).vertices[case["skin"]]


def as_trimeshes(case):
    from trimesh import Trimesh

    pairs = ((case["start"], case["triangles"]), (case["points"], case["faces"]))
    return [Trimesh(vertices, faces, process=False) for vertices, faces in pairs]


def meshmonk(case):
    """Its pyramid with its defaults. A start from landmarks does not need its rigid stage."""
    import meshmonk

    template, scan = as_trimeshes(case)
    yield
    yield meshmonk.pyramid_register(template, scan).aligned_vertices


def nricp(case):
    """With the landmarks in its energy, and the best of five schedules that we tried.

    Its default schedule ends too stiff: it lies three times as far from the scan.
    """
    from trimesh.registration import nricp_amberg

    template, scan = as_trimeshes(case)
    # The weights of stiffness, landmarks and normals, and the most iterations.
    steps = [[0.03, 10, 0.5, 10], [0.01, 5, 0.5, 10], [0.003, 1, 0.5, 10], [0.001, 0, 0, 10]]
    yield
    yield nricp_amberg(
        template, scan, case["picks"], case["marks"], steps=steps, distance_threshold=0.05
    )


def shrinkwrap(case):
    """After an RBF warp through the landmarks, which stands for an artist's rough sculpt."""
    import bpy
    from scipy.interpolate import RBFInterpolator

    def new_object(vertices, faces):
        mesh = bpy.data.meshes.new("Mesh")
        mesh.from_pydata(vertices.tolist(), [], faces.tolist())
        obj = bpy.data.objects.new("Object", mesh)
        bpy.context.collection.objects.link(obj)
        return obj

    scan, start = new_object(case["points"], case["faces"]), case["start"]
    yield
    ours = start[case["picks"]]
    warp = RBFInterpolator(ours, case["marks"] - ours, kernel="linear", degree=0)
    template = new_object(start + warp(start), case["triangles"])
    template.modifiers.new("Wrap", "SHRINKWRAP").target = scan
    wrapped = template.evaluated_get(bpy.context.evaluated_depsgraph_get())
    yield np.array([vertex.co for vertex in wrapped.data.vertices])


def peak_megabytes():
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text("utf-8"))[1]) / 1024


TOOLS = {
    "HeadMorph auto": lambda case: headmorph(case, "auto"),
    "auto, no BLAS": lambda case: headmorph(case, "auto"),
    "HeadMorph icp": lambda case: headmorph(case, "icp"),
    "MeshMonk": meshmonk,
    "trimesh NRICP": nricp,
    "Shrinkwrap": shrinkwrap,
}

if __name__ == "__main__":
    work = TOOLS[sys.argv[1]](dict(np.load(sys.argv[2])))
    next(work)  # imports and loading are not timed
    started = time.perf_counter()
    vertices = next(work)
    seconds = time.perf_counter() - started
    np.savez(sys.argv[3], vertices=vertices, seconds=seconds, megabytes=peak_megabytes())
