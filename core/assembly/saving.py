"""A head's files, by the ending of their name."""

from dataclasses import replace
from pathlib import Path

from ..formats import Y_UP_METRES, check_writable, encode_mesh, format_glb
from ..geometry import Floats, Mesh
from ..runtime import HeadMorphError, run_to_end
from ..texturing import obj_files
from .animation import animation_of
from .contents import Contents
from .levels import check_lods, lod_paths, node_levels
from .nodes import scene_of


def check_holds_finish(path: Path) -> None:
    if path.suffix.lower() != ".glb":
        raise HeadMorphError(
            f"Only a .glb can hold a finished head's keys, maps and skeleton, and {path} is not "
            "one. End the name with .glb."
        )


def check_holds_texture(path: Path) -> None:
    if path.suffix.lower() == ".ply":
        raise HeadMorphError("A .ply holds no texture. End the name with .obj or .glb.")


def key_path(path: Path, name: str) -> Path:
    """Where a key's mesh is written, beside a file that cannot hold keys."""
    safe = "".join(letter if letter.isalnum() or letter in " -_" else "_" for letter in name)
    return path.with_name(f"{path.stem}.{safe}{path.suffix}")


def head_files(
    head: Contents, path: Path, *, posed: bool, on_scan: bool, lods: int
) -> dict[Path, bytes]:
    check_writable(path)
    check_lods(lods, path)
    if on_scan and (head.fit is None or head.finish):
        raise HeadMorphError("Only a fitted head that is not finished can be saved on its scan.")
    if head.finish or head.takes:
        check_holds_finish(path)
    if path.suffix.lower() != ".glb":
        return _mesh_files(head, path, posed=posed, on_scan=on_scan)
    fit, (nodes, joints) = head.fit, scene_of(head, head.expression if posed else {})
    frame = fit.pose.matrix * fit.mm_per_unit / 1000.0 if fit and on_scan else Y_UP_METRES
    animations = [animation_of(name, take, nodes, joints) for name, take in head.takes.items()]
    levels = [nodes, *zip(*(node_levels(node, lods) for node in nodes if lods), strict=True)]
    return {
        own: format_glb(level, joints, animations, frame)
        for own, level in zip([path, *lod_paths(path, lods)], levels, strict=True)
    }


def _mesh_files(head: Contents, path: Path, *, posed: bool, on_scan: bool) -> dict[Path, bytes]:
    mesh, fit = head.mesh, head.fit

    def placed(vertices: Floats) -> Mesh:
        return replace(mesh, vertices=fit.pose.apply(vertices) if fit and on_scan else vertices)

    shape = mesh.vertices
    if fit and not posed:
        shape = fit.upright(head.model, neutral=True) + (shape - fit.upright(head.model))
    if head.texture is None:
        files = {path: encode_mesh(placed(shape), path)}
    else:
        check_holds_texture(path)
        files = obj_files(head.model, placed(shape), head.texture, path)
    keys = run_to_end(head.mesh_key_steps())[1] if head.key_scans else {}
    for key in head.key_scans:
        # The key takes the place of what the head shows, but for shut lids that its scan shares.
        start = shape - sum(w * keys[name] for name, w in key.scanned.undone.items() if posed)
        for name in key.names:
            files[key_path(path, name)] = encode_mesh(placed(start + keys[name]), path)
    return files
