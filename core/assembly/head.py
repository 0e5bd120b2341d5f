"""One head, with whatever it has been given."""

from collections.abc import Callable, Collection, Generator, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import Any, TypeVar

import numpy as np
from scipy.spatial.transform import Rotation

from ..anthropometry import (
    Edit,
    Response,
    Side,
    Solver,
    measure,
    set_character,
    set_measurements,
    sparing_body,
)
from ..fitting import Fit, FitOptions, Report, fit_report, head_report, scan_key_steps
from ..formats import (
    FilePath,
    MeshSource,
    Take,
    as_mesh,
    as_path,
    encode_png,
    read_take,
    write_files,
)
from ..geometry import Floats, View, colour_sampler_of, frozen, unit_picture
from ..model import USUAL, Character, MorphableModel, shape_of
from ..runtime import HeadMorphError, Notice, Progress, in_span, run_to_end
from ..texturing import (
    SKIN_SIZE,
    Maps,
    Projector,
    Texture,
    appearance_of,
    colour_steps,
    layout_of,
    model_colours,
    model_texture,
    projection_steps,
    skin_steps,
)
from .contents import Contents
from .finishing import check_can_finish, finishing_steps
from .fit_pictures import fit_panels
from .keys import KeyScan, key_names
from .maps import BakedMaps, scan_baking_steps
from .nodes import scene_of
from .pictures import Drawing, halved
from .saving import head_files

Steps = Generator[Progress, None, "Head"]
Watcher = Callable[[float, str], object]  # it is given the share that is done, and the stage
Result = TypeVar("Result")


class Head:
    """One person: a model, their (V, 3) `vertices`, and whatever else the head has been given.

    Vertices are in mm, with Z up, facing -Y. Without `vertices` it is the average head of the
    `character`, whose sex, age and ancestry also suggest the skin and hair of a finished head.
    `Fit.head` and `PhotoFit.head` are heads that remember their scan or photos. A head does not
    change: each method returns another, whose `warnings` are those of all that was done to it. A
    slow method takes `progress`, a function that it calls with the share done and the stage.

    Raises HeadMorphError unless the vertices are finite, and as many as the model's.
    """

    def __init__(
        self,
        model: MorphableModel,
        vertices: Floats | None = None,
        *,
        character: Character = USUAL,
    ) -> None:
        shape = model.average(character) if vertices is None else shape_of(model, vertices)
        self._contents = Contents(model, _checked(shape))
        self.character = character
        self.warnings: tuple[Notice, ...] = ()  # of all that has been done to it

    @property
    def model(self) -> MorphableModel:
        """The model whose faces, UVs and landmarks the head has."""
        return self._contents.model

    @property
    def vertices(self) -> Floats:
        """The (V, 3) vertices in mm, with any `expression`."""
        return self._contents.vertices

    @property
    def expression(self) -> Mapping[str, float]:
        """The weights of the keys that `vertices` show, as a fit found them in its scan."""
        return MappingProxyType(dict(self._contents.expression))

    def __repr__(self) -> str:
        kind = "Finished head" if self._contents.finish else "Head"
        return f"<{kind} of {len(self.vertices):,} vertices>"

    @property
    def keys(self) -> Mapping[str, Floats]:
        """Each shape key's (V, 3) offsets from `rest`, in mm: the model's expressions, suited to
        this head, and then any from scans."""
        return MappingProxyType(run_to_end(self._contents.key_steps())[1])

    @property
    def key_reports(self) -> dict[str, Report]:
        """A Report of each `with_scan_key`, by the key's name.

        Each has `error_mm`, `coverage`, `warnings` and `codes`, as a fit's has. Its `pose` is the
        4 x 4 matrix from the upright head in mm to that scan. Its entry "followed_colour" says
        whether the scans' colours refined the key.
        """
        return {scan.name: scan.report() for scan in self._contents.key_scans}

    @property
    def rest(self) -> Floats:
        """The (V, 3) vertices without the `expression`."""
        return run_to_end(self._contents.key_steps())[0] if self.expression else self.vertices

    @property
    def landmarks(self) -> dict[str, Floats]:
        """Each landmark's (3,) position on `vertices`, in mm."""
        return self.model.locate_landmarks(self.vertices)

    @property
    def measurements(self) -> dict[str, float]:
        """Every measurement of the head without its `expression`, in mm or degrees."""
        return measure(self.model, self._contents.neutral)

    def with_measurements(
        self,
        values: Mapping[str, float],
        *,
        locked: Collection[str] = (),
        response: Response = "local",
        solver: Solver = "posterior",
        side: Side | None = None,
        stylised: bool = False,
    ) -> "Head":
        """This head reshaped to measure `values`, such as {"al-al": 38}, in mm or degrees.

        The options are those of `set_measurements`. What no plausible head meets is named in
        `warnings`. Raises HeadMorphError if a key is unknown, or if the head is finished.
        """
        edit = set_measurements(
            self.model,
            self._contents.neutral,
            values,
            locked=locked,
            response=response,
            solver=solver,
            character=self.character,
            side=side,
            stylised=stylised,
        )
        return self._edited(edit)

    def with_character(self, character: Character, *, locked: Collection[str] = ()) -> "Head":
        """The same person with another sex, age, build or ancestry.

        The `locked` measurements keep their values. Raises HeadMorphError if the head is finished.
        """
        neutral = self._contents.neutral
        edit = set_character(self.model, neutral, character, now=self.character, locked=locked)
        head = self._edited(edit)
        head.character = character
        return head

    def with_vertices(self, vertices: Floats) -> "Head":
        """This head with other (V, 3) `vertices` in mm, such as those of `caricature` or `morph`.

        It keeps its skin, keys, takes and detail. Raises HeadMorphError if the vertices do not suit
        the model, or if the head is finished, since its eyes and hair were made for its shape.
        """
        own, shape = self._contents, _checked(shape_of(self.model, vertices))
        if own.finish:
            raise HeadMorphError("A finished head cannot be reshaped. Reshape it, then finish it.")
        captured = own.vertices if own.captured is None else own.captured
        return self._changed(vertices=shape, captured=captured, made=[])

    def with_scan_key(
        self,
        name: str,
        scan: MeshSource,
        *,
        split: bool = False,
        personalise: bool = False,
        options: FitOptions | None = None,
        progress: Watcher | None = None,
    ) -> "Head":
        """This head with a key of that name, from a scan of its person with an expression.

        The scan is a Mesh or a path, in any pose and unit. `split` adds NAMELeft and NAMERight.
        `personalise` changes the model's expressions, so that a mixture of them reproduces the
        scan. `options` may give the scan's landmarks, unit or eyes. A scan of another person adds
        `different_people` to `warnings`. Raises FaceNotFoundError if the scan has no face.
        """
        steps = scan_keying_steps(self, name, scan, split, personalise, options)
        return _run(steps, progress)

    def coloured(self, *, seed: int | None = None, texture: bool = False) -> "Head":
        """This head in its model's own colours: their mean, or with a `seed` a random person's.

        They are vertex colours, unless `texture` asks for a colour map, 512 pixels wide. Raises
        HeadMorphError if the model has no `colouring`, or no UVs for the map; if the seed is not a
        whole number of 0 or more; or if the head is finished, or has a scan or photos.
        """
        own = self._contents
        if own.finish or own.has_source:
            raise HeadMorphError(
                "This head has skin of its own. For the model's colours, start from "
                "Head(model, head.vertices)."
            )
        appearance_of(self.character, seed)  # which refuses a wrong seed
        if (colours := next(model_colours(self.model, seed))) is None:
            raise HeadMorphError("This head's model has no colours. Use `textured` to paint skin.")
        if texture:
            return self._changed(colours=None, texture=model_texture(self.model, colours))
        return self._changed(colours=colours, texture=None)

    def textured(
        self,
        size: int = SKIN_SIZE,
        *,
        keep_light: bool = False,
        seed: int | None = None,
        progress: Watcher | None = None,
        **controls: Any,
    ) -> "Head":
        """This head with a plain colour map, `size` pixels wide, from its scan or photos.

        `keep_light` leaves the photos' light in; a scan's always stays. A head with neither gets
        generated skin, and only such a head takes the `seed` and the `controls` of `finished`.
        Raises HeadMorphError if the scan has no colours or the model no UVs.
        """
        steps = texturing_steps(self, size, keep_light=keep_light, seed=seed, **controls)
        return _run(steps, progress)

    def bake_maps(self, size: int = SKIN_SIZE, *, progress: Watcher | None = None) -> BakedMaps:
        """The colour, normal and displacement maps of the head's scan, each `size` pixels wide.

        Raises HeadMorphError unless the head is a `Fit.head` that has its scan, and has UVs.
        """
        own = self._contents
        if own.fit is None or own.scan is None:
            raise HeadMorphError(
                "Maps are baked from a scan, and this head has none. Fit it first."
            )
        maps = _run(_baking_steps(own.model, own.fit, own.scan, size), progress)
        return BakedMaps(
            tuple(maps.texture.pictures if maps.texture else ()),
            tuple(maps.normals),
            tuple(maps.displacements),
            maps.displacement_range * own.fit.mm_per_unit,
        )

    def finished(
        self,
        *,
        seed: int | None = None,
        size: int = SKIN_SIZE,
        progress: Watcher | None = None,
        **controls: Any,
    ) -> "Head":
        """This head with skin, eyes, brows, lashes, expression keys and a skeleton.

        The skin is that of its scan or photos, completed, or else generated. `size` is the width of
        its maps in pixels. `controls`, such as `tone=0.8`, are those of the manual's page on
        finishing. The others are usual for the character, or with a `seed` are a random person's.
        A control that captured skin overrules is named in `warnings`. Raises HeadMorphError if the
        model has no UVs or no landmarks.
        """
        return _run(head_finishing_steps(self, seed=seed, size=size, **controls), progress)

    def with_take(self, take: Take | FilePath, name: str = "") -> "Head":
        """This head with a Take, or one from a Live Link Face CSV, as an animation of its .glb.

        The animation has that `name`, or else the file's. The take turns the bones too, if the head
        is finished. Raises HeadMorphError if the file is not a take.
        """
        if not isinstance(take, Take):
            name, take = name or as_path(take, "Take").stem, read_take(take)
        return self._changed(takes={**self._contents.takes, name or "Take": take})

    def report(self, *, neutral: bool = False, seconds: float = 0.0) -> Report:
        """The head's landmarks, measurements and warnings, and what its fit found.

        The landmarks of a fit to a scan are in the scan's frame, and show its expression unless
        `neutral` is set. Once a head is reshaped, its fit no longer describes it and is left out.
        `seconds` is the computing time to record, if you have measured it. Any `key_reports` are
        its entry "keys".
        """
        own = self._contents
        if own.fit and own.captured is None:
            fit = replace(own.fit, warnings=self.warnings)
            report = fit_report(self.model, fit, seconds, neutral=neutral)
        else:
            shown = own.neutral if neutral else self.vertices
            report = head_report(self.model, shown, own.neutral, seconds, self.warnings)
            report.update(own.findings() if own.captured is None else {})
        report.update({"keys": self.key_reports} if own.key_scans else {})
        return report

    def picture(self, size: int = 400, yaw: float = 20.0, **weights: float) -> Floats:
        """A quick (size, size, 4) picture of sRGB and alpha, from the top row down.

        The head is turned to its left by `yaw` degrees, and shows its keys at the `weights`, such
        as `jawOpen=0.5`. Raises HeadMorphError if it has no such key.
        """
        if unknown := sorted(weights.keys() - self.keys.keys()):
            raise HeadMorphError(f"The head has no key '{unknown[0]}'.")
        drawing, turn = drawing_of(self), Rotation.from_euler("z", yaw, degrees=True).as_matrix()
        low, high = self.vertices.min(axis=0), self.vertices.max(axis=0)
        view = View(np.eye(3), (low + high) / 2 @ turn.T, 1.05 * (high - low).max(), 2 * size)
        large = drawing.picture(drawing.vertices(weights) @ turn.T, view.project, (2 * size,) * 2)
        return halved(large)

    def fit_picture(self, size: int = 400, yaw: float = 20.0) -> Floats:
        """A (size, 3 * size, 4) picture of the fit, as sRGB and alpha from the top row down.

        Side by side are the scan's faces, the head as it was fitted, and its error. That is blue at
        0, red from 3 mm, and grey where the scan has no data. A point cloud leaves its panel empty.
        All are turned to their left by `yaw` degrees. Raises HeadMorphError unless the head is a
        `Fit.head` that has its scan.
        """
        own = self._contents
        if own.fit is None or own.scan is None:
            raise HeadMorphError("This head has no scan to be shown beside. Fit it first.")
        return fit_panels(own.model, own.fit, as_mesh(own.scan), size, yaw)

    def files(
        self, path: FilePath, *, posed: bool = False, on_scan: bool = False, lods: int = 0
    ) -> dict[Path, bytes]:
        """The bytes of each file that `save` would write, by its path. Nothing is written.

        The file at `path` is one of them. The others are its materials, maps, keys or levels of
        detail. `posed`, `on_scan`, `lods` and the errors are those of `save`.
        """
        return head_files(self._contents, Path(path), posed=posed, on_scan=on_scan, lods=lods)

    def save(
        self, path: FilePath, *, posed: bool = False, on_scan: bool = False, lods: int = 0
    ) -> None:
        """Write a .glb in metres with Y up, or an .obj or a .ply in mm with Z up.

        The face is neutral, unless `posed` asks for its `expression`. `on_scan` writes a fitted
        head where its scan lies. An .obj or a .ply has no keys, so each key from a scan is a mesh
        beside it, as `head.smile.obj`. `lods`, up to 4, writes so many levels of detail beside a
        .glb, as `head_LOD1.glb`, each with half the triangles of the one before. Raises
        HeadMorphError if the format cannot hold the head.
        """
        write_files(self.files(path, posed=posed, on_scan=on_scan, lods=lods))

    def _repr_png_(self) -> bytes:
        """A notebook shows this in the place of the head's name."""
        return encode_png(self.picture())

    def _edited(self, edit: Edit) -> "Head":
        """The edit was made on the neutral head, and any expression stays on top of it."""
        offsets = sparing_body(self.model, edit.vertices - self._contents.neutral)
        return self.with_vertices(self.vertices + offsets)._changed(edit.warnings)

    def _changed(self, notices: Iterable[Notice] = (), **contents: Any) -> "Head":
        head = copy(self)
        head._contents = replace(self._contents, **contents)
        head.warnings = (*self.warnings, *notices)
        return head


def _checked(vertices: Floats) -> Floats:
    if not np.isfinite(vertices).all():
        raise HeadMorphError("Some of the head's vertices are not numbers.")
    return frozen(vertices, np.float64)


def _run(steps: Generator[Progress, None, Result], progress: Watcher | None) -> Result:
    return run_to_end(steps, lambda step: progress and progress(step.progress, step.stage))


def _baking_steps(
    model: MorphableModel, fit: Fit, scan: MeshSource, size: int
) -> Generator[Progress, None, Maps]:
    return scan_baking_steps(model, model.mesh(fit.vertices), as_mesh(scan), size)


def fitted_head(model: MorphableModel, fit: Fit, scan: MeshSource | None) -> Head:
    head = Head(model, fit.shape, character=replace(USUAL, age=fit.age))
    return head._changed(fit.warnings, expression=fit.expression, fit=fit, scan=scan)


def photographed_head(
    head: Head,
    photos: Sequence[Projector],
    notices: Iterable[Notice],
    findings: Callable[[], Report],
) -> Head:
    return head._changed(notices, photos=photos, findings=findings)


def scan_keying_steps(
    head: Head,
    name: str,
    scan: MeshSource,
    split: bool,
    personalise: bool,
    options: FitOptions | None,
) -> Steps:
    key_names(name, split=split)
    scan, first, own = as_mesh(scan), None, head._contents
    if own.fit and own.scan is not None and colour_sampler_of(scan):
        first = as_mesh(own.scan)
        first = replace(first, vertices=own.fit.pose.inverse().apply(first.vertices))
    scanned = yield from scan_key_steps(
        head.model, _as_captured(head), scan, options, shown=head.expression, first_scan=first
    )
    added = KeyScan(name, scanned, split, personalise)
    others = [key for key in own.key_scans if key.name != name]
    return head._changed(added.warnings, key_scans=(*others, added), made=[])


def _as_captured(head: Head) -> Floats:
    """The vertices that agree with the head's scan or photos, even if it was reshaped since."""
    own = head._contents
    return own.vertices if own.captured is None or not own.has_source else own.captured


def texturing_steps(
    head: Head, size: int, *, keep_light: bool = False, seed: int | None = None, **controls: Any
) -> Steps:
    own, model, mesh = head._contents, head.model, head.model.mesh(_as_captured(head))
    if own.has_source and (controls or seed is not None):
        raise HeadMorphError(
            "A plain texture from a scan or photos takes no seed and no controls. Use `finished`."
        )
    if own.fit and own.scan is not None:
        mesh = model.mesh(own.fit.vertices)
        texture = yield from colour_steps(mesh, as_mesh(own.scan), size, model)
    elif own.photos:
        texture = yield from projection_steps(model, mesh, own.photos, size, keep_light=keep_light)
    else:
        appearance, layout = appearance_of(head.character, seed, **controls), layout_of(mesh, model)
        skin = yield from skin_steps(model, mesh, layout, size, appearance)
        texture = Texture(layout, list(map(unit_picture, skin.colours)))
    return head._changed(texture.warnings, texture=texture, colours=None)


def head_finishing_steps(
    head: Head, *, seed: int | None = None, size: int = SKIN_SIZE, **controls: Any
) -> Steps:
    model, own, keep_light = head.model, head._contents, bool(controls.get("keep_light"))
    texture, relief = None, []
    check_can_finish(model, size)
    appearance_of(head.character, seed, **controls)  # which refuses a wrong control at once
    if own.fit and own.scan is not None:
        maps = yield from in_span(_baking_steps(model, own.fit, own.scan, size), 0.0, 0.5)
        texture, relief = maps.texture, maps.normals
    elif own.photos:
        if head._contents.texture is None:
            head = yield from in_span(texturing_steps(head, size, keep_light=keep_light), 0.0, 0.5)
        texture = head._contents.texture
    done = 0.5 if own.fit or own.photos else 0.0
    rest, _ = yield from in_span(head._contents.key_steps(), done, done + 0.1)
    finishing = finishing_steps(model, rest, head.character, texture, relief, size, seed, controls)
    finish = yield from in_span(finishing, done + 0.1, 1.0)
    return head._changed(finish.warnings, finish=finish)


def drawing_of(head: Head) -> Drawing:
    return Drawing(scene_of(head._contents, {})[0])
