"""A head's shape keys: the model's expressions, and those from scans of its person."""

from collections.abc import Collection, Generator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import DTypeLike

from ..expressions import expression_transfer_steps, personalised, split_sides
from ..fitting import Report, ScanKey
from ..geometry import Floats, Mesh, carried
from ..model import MorphableModel
from ..runtime import HeadMorphError, Notice, Progress, stored_form


@dataclass(frozen=True, eq=False)
class OwnKey:
    """A shape key from a scan, or one side of it."""

    offsets: Floats  # (V, 3) from the head as it shows
    undone: dict[str, float]  # the weights that the head shows, and that the offsets take off it
    side: str = ""  # "Left" or "Right" for a half
    is_example: bool = False  # whether the model's expressions learn from it

    def from_rest(self, model: MorphableModel, keys: Mapping[str, Floats]) -> Floats:
        """The offsets once the `undone` weights have moved from the head into those keys."""
        undone = sum((w * keys[name] for name, w in self.undone.items()), 0.0 * self.offsets)
        return self.offsets + (split_sides(model, undone)[self.side] if self.side else undone)


@dataclass(frozen=True, eq=False)
class KeyScan:
    """A fitted scan of an expression, and the keys that it is to give."""

    name: str
    scanned: ScanKey
    is_split: bool = False  # whether it also gives a key for each side
    is_example: bool = False

    @property
    def names(self) -> list[str]:
        return key_names(self.name, split=self.is_split)

    @property
    def warnings(self) -> list[Notice]:
        return [Notice(own.code, f"{self.name}: {own}") for own in self.scanned.warnings]

    def own_keys(
        self, model: MorphableModel, held: Mapping[str, Floats] | None = None
    ) -> dict[str, OwnKey]:
        """The keys by name, in mm.

        `held` has the offsets of any keys through which the head showed an expression. That
        expression is no part of the rest shape, so the new keys do not take it off.
        """
        held, weights = held or {}, self.scanned.undone
        keyed = replace(self.scanned, undone={n: w for n, w in weights.items() if n in held})
        whole, undone = keyed.from_rest(held), {n: w for n, w in weights.items() if n not in held}
        halves = split_sides(model, whole) if self.is_split else {}
        return {self.name: OwnKey(whole, undone, is_example=self.is_example)} | {
            self.name + side: OwnKey(half, undone, side) for side, half in halves.items()
        }

    def report(self) -> Report:
        key = self.scanned
        return Report(
            error_mm=key.error,
            coverage=key.coverage,
            pose=key.pose.matrix.tolist(),
            followed_colour=key.followed_colour,
            **stored_form(key.warnings),
        )


@dataclass(frozen=True, eq=False)
class KeySet:
    """A mesh's rest shape, and its keys as (N, 3) offsets from that."""

    rest: Floats
    adapted: dict[str, Floats]  # the model's expressions, by which `rest` was found
    learned: dict[str, Floats] = field(default_factory=dict)  # those that the examples changed
    scanned: dict[str, Floats] = field(default_factory=dict)
    mixtures: dict[str, dict[str, float]] = field(default_factory=dict)  # that give each example

    @property
    def offsets(self) -> dict[str, Floats]:
        return self.adapted | self.learned | self.scanned


def key_names(name: str, *, split: bool) -> list[str]:
    """The names of the keys that one scan gives."""
    if not name.strip() or not name.isprintable():
        raise HeadMorphError(f"{name!r} cannot be a key's name. Give one such as 'smile'.")
    return [name, f"{name}Left", f"{name}Right"] if split else [name]


def key_steps(
    model: MorphableModel,
    mesh: Mesh,
    shown: Mapping[str, float],
    own: Mapping[str, OwnKey] | None = None,
    *,
    to_mesh: Floats | None = None,
    names: Collection[str] | None = None,
    precision: DTypeLike = np.float64,
) -> Generator[Progress, None, KeySet]:
    """The rest shape and the keys of a mesh that has the `shown` expression.

    The mesh has the model's vertices, or is a subdivision of them. The `own` keys and the result
    are in its frame. With `own` keys, a mesh that is not upright and in mm needs `to_mesh`, the
    4 x 4 map from the model's frame. `names` picks only some of the model's expressions.
    """
    adapted, wanted = dict[str, Floats](), model.expressions if names is None else names
    for name, offsets in (
        expression_transfer_steps(model, mesh, shown=shown, names=wanted) if wanted else ()
    ):
        adapted[name] = offsets.astype(precision, copy=False)
        yield Progress(progress=len(adapted) / len(wanted), stage="Adapting")
    keys = KeySet(mesh.vertices - sum(w * adapted[name] for name, w in shown.items()), adapted)
    return _with_own(model, keys, own, np.eye(4) if to_mesh is None else to_mesh) if own else keys


def _with_own(
    model: MorphableModel, keys: KeySet, own: Mapping[str, OwnKey], to_mesh: Floats
) -> KeySet:
    """Rebase the keys from scans on the rest shape, and let the others learn from the examples."""
    count, linear = len(model.mean), to_mesh[:3, :3].T
    coarse = {name: offsets[:count] for name, offsets in keys.adapted.items()}
    scanned = {name: key.from_rest(model, coarse) for name, key in own.items()}
    to_mm: Floats = np.linalg.inv(linear)
    changed, mixtures = personalised(
        model,
        np.subtract(keys.rest[:count], to_mesh[:3, 3]) @ to_mm,
        {name: offsets @ to_mm for name, offsets in coarse.items()},
        {name: scanned[name] @ to_mm for name, key in own.items() if key.is_example},
    )

    def on_mesh(offsets: Floats) -> Floats:
        return carried(offsets, model.polygons, len(keys.rest), model.welding)

    return replace(
        keys,
        learned={n: keys.adapted[n] + on_mesh(o @ linear - coarse[n]) for n, o in changed.items()},
        scanned={name: on_mesh(offsets) for name, offsets in scanned.items()},
        mixtures=mixtures,
    )
