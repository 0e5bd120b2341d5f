"""Binding and live updates, beside natinterp3d and Blender's Mesh Deform.

tools/run python benchmarks/dffd.py
"""

import resource
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context

import natinterp3d
import numpy as np
import trimesh
from blender import enabled_addon, median_ms, seconds

from headmorph.core import Mesh, bind_controls, control_mesh, starter_head

CASES = ((1396, 100), (20_000, 200), (200_000, 200))


def case(vertex_count, control_count):
    """Points on the starter head's skin, and controls on that skin."""
    model = starter_head()
    skin = Mesh(model.mean[model.skin])
    points = trimesh.Trimesh(model.mean, model.skin_triangles).sample(vertex_count)
    return control_mesh(skin, control_count).vertices, np.array(points)


def time_core(vertex_count, control_count):
    controls, points = case(vertex_count, control_count)
    bind_controls(controls, points)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
    boxed = np.vstack([controls, 400.0 * np.array(list(product((-1, 1), repeat=3)))])
    rivals = ((bind_controls, controls, points), (natinterp3d.get_weights, points, boxed))
    ours, theirs = np.median([[seconds(*rival) for rival in rivals] for _ in range(5)], axis=0)
    return ours, megabytes, theirs


def add_mesh(bpy, points, faces=()):
    obj = bpy.data.objects.new("Mesh", bpy.data.meshes.new("Mesh"))
    obj.data.from_pydata(points.tolist(), [], np.array(faces).tolist())
    bpy.context.collection.objects.link(obj)
    bpy.context.view_layer.objects.active = obj
    return obj


def time_mesh_deform(bpy, controls, points):
    """It needs a closed cage, so it gets a sphere with as many vertices."""
    hull = trimesh.convex.convex_hull(200.0 * trimesh.unitize(controls - controls.mean(axis=0)))
    cage = add_mesh(bpy, hull.vertices, hull.faces)
    add_mesh(bpy, points).modifiers.new("Cage", "MESH_DEFORM").object = cage
    return seconds(lambda: bpy.ops.object.meshdeform_bind(modifier="Cage"))


def time_live_update(bpy):
    controls, points = case(20_000, 200)
    cage = add_mesh(bpy, controls)
    add_mesh(bpy, points)
    bpy.ops.headmorph.bind(controls=cage.name)
    bpy.context.view_layer.objects.active = cage
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")

    def step(_number):
        bpy.ops.transform.translate(value=(0, 0, 0.1))
        bpy.context.view_layer.update()

    return median_ms(step, range(50))


def main():
    # A process each, for its own peak of memory.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        results = [pool.submit(time_core, *sizes).result() for sizes in CASES]
    with enabled_addon() as bpy:
        print("vertices controls  ours s  peak MB  natinterp3d s  Mesh Deform s")
        for sizes, (ours, megabytes, theirs) in zip(CASES, results, strict=True):
            cage = time_mesh_deform(bpy, *case(*sizes))
            print(
                f"{sizes[0]:8} {sizes[1]:8} {ours:7.3f} {megabytes:8.0f} {theirs:14.3f} {cage:9.2f}"
            )
            bpy.ops.wm.read_homefile(use_empty=True)
        print(f"A move in Edit Mode, 20,000 vertices following: {time_live_update(bpy):.1f} ms")


if __name__ == "__main__":
    main()
