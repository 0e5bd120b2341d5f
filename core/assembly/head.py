"""One head, with whatever it has been given."""

from collections.abc import Generator, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from ..fitting import Fit, FitOptions, scan_key_steps
from ..formats import FilePath, MeshSource, as_mesh, check_writable, encode_mesh, write_files
from ..geometry import Floats, Mesh, colour_sampler_of, frozen, unit_picture
from ..model import USUAL, Character, MorphableModel, shape_of
from ..runtime import HeadMorphError, Notice, Progress, in_span, run_to_end
from ..texturing import (
    SKIN_SIZE,
    Projector,
    Texture,
    appearance_of,
    colour_steps,
    layout_of,
    obj_files,
    projection_steps,
    skin_steps,
)
from .captures import Capture, scan_capture_steps
from .export import Y_UP_METRES, finished_glb, plain_glb
from .finishing import Finish, check_can_finish, finishing_steps
from .keys import OwnKey, key_names, key_steps

Steps = Generator[Progress, None, "Head"]


class Head:
    """One person: a model, their (V, 3) `vertices`, and whatever else the head has been given.

    Vertices are in mm, with Z up, facing -Y. Without `vertices` it is the average head of the
    `character`, whose sex, age and ancestry also suggest the skin and hair of a finished head.
    `Fit.head` and `PhotoFit.head` are heads that remember their scan or photos. A head does not
    change: each method returns another. Raises HeadMorphError unless the vertices are finite, and
    as many as the model's.
    """

    def __init__(
        self,
        model: MorphableModel,
        vertices: Floats | None = None,
        *,
        character: Character = USUAL,
    ) -> None:
        shape = model.average(character) if vertices is None else shape_of(model, vertices)
        if not np.isfinite(shape).all():
            raise HeadMorphError("Some of the head's vertices are not numbers.")
        self.model, self.vertices, self.character = model, frozen(shape, np.float64), character
        self.expression: Mapping[str, float] = {}  # the weights that `vertices` show
        self.warnings: tuple[Notice, ...] = ()  # of all that has been done to it
        self._fit: Fit | None = None
        self._scan: MeshSource | None = None
        self._photos: Sequence[Projector] = ()
        self._colours: Floats | None = None  # (V, 3) from a model that has colours
        self._texture: Texture | None = None
        self._own_keys: tuple[OwnKey, ...] = ()
        self._keyed: tuple[Floats, dict[str, Floats]] | None = None  # once `keys` are made
        self._finish: Finish | None = None

    def __repr__(self) -> str:
        return f"<{'Finished head' if self._finish else 'Head'} of {len(self.vertices):,} vertices>"

    @property
    def keys(self) -> Mapping[str, Floats]:
        """Each shape key's (V, 3) offsets from `rest`, in mm: the model's expressions, suited to
        this head, and then any from scans."""
        return MappingProxyType(run_to_end(self._key_steps())[1])

    @property
    def rest(self) -> Floats:
        """The (V, 3) vertices without the `expression`."""
        return run_to_end(self._key_steps())[0] if self.expression else self.vertices

    def with_scan_key(
        self,
        name: str,
        scan: MeshSource,
        *,
        split: bool = False,
        personalise: bool = False,
        options: FitOptions | None = None,
    ) -> "Head":
        """This head with a key of that name, from a scan of its person with an expression.

        The scan is a Mesh or a path, in any pose and unit. `split` adds NAMELeft and NAMERight.
        `personalise` changes the model's expressions, so that a mixture of them reproduces the
        scan. `options` may give the scan's landmarks, unit or eyes. A scan of another person adds
        `different_people` to `warnings`. Raises FaceNotFoundError if the scan has no face.
        """
        steps = scan_keying_steps(self, name, scan, split, personalise, options)
        return run_to_end(steps)

    def textured(self, size: int = SKIN_SIZE, *, keep_light: bool = False) -> "Head":
        """This head with a plain colour map, `size` pixels wide, from its scan or photos.

        `keep_light` leaves the photos' light in; a scan's always stays. A head with neither gets
        generated skin. Raises HeadMorphError if the scan has no colours or the model no UVs.
        """
        return run_to_end(texturing_steps(self, size, keep_light=keep_light))

    def finished(
        self, *, seed: int | None = None, size: int = SKIN_SIZE, **controls: Any
    ) -> "Head":
        """This head with skin, eyes, brows, lashes, expression keys and a skeleton.

        The skin is that of its scan or photos, completed, or else generated. `size` is the width of
        its maps in pixels. `controls`, such as `tone=0.8`, are those of the manual's page on
        finishing. The others are usual for the character, or with a `seed` are a random person's.
        Raises HeadMorphError if the model has no UVs or no landmarks.
        """
        return run_to_end(head_finishing_steps(self, seed=seed, size=size, **controls))

    def save(self, path: FilePath, *, posed: bool = False, on_scan: bool = False) -> None:
        """Write a .glb in metres with Y up, or an .obj or a .ply in mm with Z up.

        The face is neutral, unless `posed` asks for its `expression`. `on_scan` writes a fitted
        head where its scan lies. An .obj or a .ply has no keys, so each key from a scan is a mesh
        beside it, as `head.smile.obj`. Raises HeadMorphError if the format cannot hold the head.
        """
        write_files(files_of(self, Path(path), posed=posed, on_scan=on_scan))

    def _changed(self, notices: Iterable[Notice] = (), **fields: Any) -> "Head":
        head = copy(self)
        vars(head).update(fields, warnings=(*self.warnings, *notices))
        return head

    def _key_steps(self) -> Generator[Progress, None, tuple[Floats, dict[str, Floats]]]:
        if self._keyed is None:
            mesh = self.model.mesh(self.vertices)
            self._keyed = yield from key_steps(self.model, mesh, self.expression, self._own_keys)
        return self._keyed


def fitted_head(model: MorphableModel, fit: Fit, scan: MeshSource | None) -> Head:
    head = Head(model, fit.shape, character=replace(USUAL, age=fit.age))
    return head._changed(fit.warnings, expression=fit.expression, _fit=fit, _scan=scan)


def photographed_head(head: Head, photos: Sequence[Projector], notices: Iterable[Notice]) -> Head:
    return head._changed(notices, _photos=photos)


def coloured_head(head: Head, colours: Floats | None, texture: Texture | None = None) -> Head:
    """With a model's own (V, 3) colours, or with a texture that was painted from them."""
    return head._changed(_colours=None if texture else colours, _texture=texture)


def scan_keying_steps(
    head: Head,
    name: str,
    scan: MeshSource,
    split: bool,
    personalise: bool,
    options: FitOptions | None,
) -> Steps:
    key_names(name, split=split)
    scan, first = as_mesh(scan), None
    if head._fit and head._scan is not None and colour_sampler_of(scan):
        first = as_mesh(head._scan)
        first = replace(first, vertices=head._fit.pose.inverse().apply(first.vertices))
    scanned = yield from scan_key_steps(
        head.model, head.vertices, scan, options, shown=head.expression, first_scan=first
    )
    keys = (*(key for key in head._own_keys if key.name != name),)
    keys += (OwnKey(name, scanned, split, personalise),)
    notices = [Notice(notice.code, f"{name}: {notice}") for notice in scanned.warnings]
    return head._changed(notices, _own_keys=keys, _keyed=None)


def own_keys_of(head: Head) -> tuple[OwnKey, ...]:
    return head._own_keys


def texturing_steps(
    head: Head, size: int, *, keep_light: bool = False, seed: int | None = None, **controls: Any
) -> Steps:
    model, mesh = head.model, head.model.mesh(head.vertices)
    if head._fit and head._scan is not None:
        mesh = model.mesh(head._fit.vertices)
        texture = yield from colour_steps(mesh, as_mesh(head._scan), size, model)
    elif head._photos:
        texture = yield from projection_steps(
            model, mesh, head._photos, size, keep_light=keep_light
        )
    else:
        appearance, layout = appearance_of(head.character, seed, **controls), layout_of(mesh, model)
        skin = yield from skin_steps(model, mesh, layout, size, appearance)
        texture = Texture(layout, list(map(unit_picture, skin.colours)))
    return head._changed(texture.warnings, _texture=texture, _colours=None)


def head_finishing_steps(
    head: Head, *, seed: int | None = None, size: int = SKIN_SIZE, **controls: Any
) -> Steps:
    model, capture, keep_light = head.model, Capture(), bool(controls.get("keep_light"))
    check_can_finish(model, size)
    appearance_of(head.character, seed, **controls)  # which refuses a wrong control at once
    if head._fit and head._scan is not None:
        steps = scan_capture_steps(model, model.mesh(head._fit.vertices), as_mesh(head._scan), size)
        capture = yield from in_span(steps, 0.0, 0.5)
    elif head._photos:
        if head._texture is None:
            head = yield from in_span(texturing_steps(head, size, keep_light=keep_light), 0.0, 0.5)
        capture = Capture(head._texture)
    done = 0.5 if head._fit or head._photos else 0.0
    rest, _ = yield from in_span(head._key_steps(), done, done + 0.1)
    finishing = finishing_steps(model, rest, head.character, capture, size, seed, controls)
    return head._changed(_finish=(yield from in_span(finishing, done + 0.1, 1.0)))


def check_holds_finish(path: Path) -> None:
    if path.suffix.lower() != ".glb":
        raise HeadMorphError(
            f"Only a .glb can hold a finished head's keys, maps and skeleton, and {path} is not "
            "one. End the name with .glb."
        )


def key_path(path: Path, name: str) -> Path:
    """Where a key's mesh is written, beside a file that cannot hold keys."""
    safe = "".join(letter if letter.isalnum() or letter in " -_" else "_" for letter in name)
    return path.with_name(f"{path.stem}.{safe}{path.suffix}")


def files_of(
    head: Head, path: Path, *, posed: bool = False, on_scan: bool = False
) -> dict[Path, bytes]:
    check_writable(path)
    model, fit, shown = head.model, head._fit, head.expression if posed else {}
    if on_scan and (fit is None or head._finish):
        raise HeadMorphError("Only a fitted head that is not finished can be saved on its scan.")
    if head._finish is not None:
        check_holds_finish(path)
        return {path: finished_glb(model, head.rest, head.keys, shown, head._finish)}
    mesh = fit.detailed if fit and fit.detailed else model.mesh(head.vertices)
    if head._colours is not None or head._texture is not None:
        mesh = replace(mesh, colours=head._colours)
    is_glb, keys = path.suffix.lower() == ".glb", dict[str, Floats]()
    if is_glb or head._own_keys:
        steps = key_steps(model, mesh, head.expression, head._own_keys)
        rest, keys = run_to_end(steps if fit and fit.detailed else head._key_steps())
    if is_glb:
        frame = fit.pose.matrix * fit.mm_per_unit / 1000.0 if fit and on_scan else Y_UP_METRES
        rested = replace(mesh, vertices=rest)
        return {path: plain_glb(model, rested, keys, shown, head._texture, frame)}

    def placed(vertices: Floats) -> Mesh:
        return replace(mesh, vertices=fit.pose.apply(vertices) if fit and on_scan else vertices)

    shape = mesh.vertices if posed or fit is None else fit.upright(model, neutral=True)
    files = _mesh_files(model, placed(shape), head._texture, path)
    for key in head._own_keys:
        # The key takes the place of what the head shows, but for shut lids that its scan shares.
        start = shape - sum(w * keys[n] for n, w in key.scanned.undone.items() if posed)
        for name in key.names:
            files[key_path(path, name)] = encode_mesh(placed(start + keys[name]), path)
    return files


def _mesh_files(
    model: MorphableModel, mesh: Mesh, texture: Texture | None, path: Path
) -> dict[Path, bytes]:
    if texture is None:
        return {path: encode_mesh(mesh, path)}
    if path.suffix.lower() == ".ply":
        raise HeadMorphError("A .ply holds no texture. End the name with .obj or .glb.")
    return obj_files(model, mesh, texture, path)
