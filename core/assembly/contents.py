"""What a Head holds. The class itself is the public face of this."""

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..fitting import Fit, Report
from ..formats import MeshSource, Take
from ..geometry import Floats, Mesh, carried
from ..model import MorphableModel
from ..runtime import Progress
from ..texturing import Projector, Texture
from .finishing import Finish
from .keys import KeyScan, key_steps

Keyed = tuple[Floats, dict[str, Floats]]  # a rest shape, and each key's offsets from it


@dataclass(frozen=True, eq=False)
class Contents:
    model: MorphableModel
    vertices: Floats  # (V, 3) upright, in mm
    expression: Mapping[str, float] = field(default_factory=dict)  # the weights that those show
    fit: Fit | None = None
    scan: MeshSource | None = None  # that it was fitted to
    photos: Sequence[Projector] = ()
    findings: Callable[[], Report] = Report  # what a fit to photos adds to the report
    captured: Floats | None = None  # (V, 3) the vertices before any reshaping, if there was one
    colours: Floats | None = None  # (V, 3) in the place of the model's own
    texture: Texture | None = None
    key_scans: tuple[KeyScan, ...] = ()
    finish: Finish | None = None
    takes: Mapping[str, Take] = field(default_factory=dict)
    # The keys take a second to make. Copies that have the same `key_scans` share them.
    made: list[Keyed] = field(default_factory=list)

    @property
    def has_source(self) -> bool:
        """Whether the head has a scan or photos to take its skin from."""
        return self.scan is not None or bool(self.photos)

    @property
    def neutral(self) -> Floats:
        """The (V, 3) vertices that are measured: those without the expression of any fit."""
        return self.fit.neutral + (self.vertices - self.fit.shape) if self.fit else self.vertices

    @property
    def mesh(self) -> Mesh:
        """The head as it shows, with any detail of its fit."""
        mesh = self.model.mesh(self.vertices)
        if self.fit and (detailed := self.fit.detailed):
            moves, count = self.vertices - self.fit.shape, len(detailed.vertices)
            moves = carried(moves, self.model.polygons, count, self.model.welding)
            mesh = replace(detailed, vertices=detailed.vertices + moves)
        if self.colours is None and self.texture is None:
            return mesh
        colours, model = self.colours, self.model
        if colours is not None:
            colours = carried(colours, model.polygons, len(mesh.vertices), model.welding)
        return Mesh(mesh.vertices, mesh.polygons, mesh.uvs, colours)

    def key_steps(self) -> Generator[Progress, None, Keyed]:
        """On the model's own vertices."""
        if not self.made:
            self.made.append((yield from self._steps_on(self.model.mesh(self.vertices))))
        return self.made[0]

    def mesh_key_steps(self) -> Generator[Progress, None, Keyed]:
        """On the vertices of `mesh`."""
        if self.fit is None or self.fit.detailed is None:
            return self.key_steps()
        return self._steps_on(self.mesh)

    def _steps_on(self, mesh: Mesh) -> Generator[Progress, None, Keyed]:
        own = {n: key for scan in self.key_scans for n, key in scan.own_keys(self.model).items()}
        keys = yield from key_steps(self.model, mesh, self.expression, own)
        return keys.rest, keys.offsets
