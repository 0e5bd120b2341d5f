"""A head's shape keys: the model's expressions, and those from scans of its person."""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass

from ..expressions import expression_transfer_steps, personalised, split_sides
from ..fitting import ScanKey
from ..geometry import Floats, Mesh, carried
from ..model import MorphableModel
from ..runtime import HeadMorphError, Progress


@dataclass(frozen=True, eq=False)
class OwnKey:
    name: str
    scanned: ScanKey
    is_split: bool = False  # whether it also has a key for each side
    is_example: bool = False  # whether the model's expressions learn from it

    @property
    def names(self) -> list[str]:
        return key_names(self.name, split=self.is_split)


def key_names(name: str, *, split: bool) -> list[str]:
    """The names of the keys that one scan gives."""
    if not name.strip() or not name.isprintable():
        raise HeadMorphError(f"{name!r} cannot be a key's name. Give one such as 'smile'.")
    return [name, f"{name}Left", f"{name}Right"] if split else [name]


def key_steps(
    model: MorphableModel, mesh: Mesh, shown: Mapping[str, float], own: Sequence[OwnKey]
) -> Generator[Progress, None, tuple[Floats, dict[str, Floats]]]:
    """The rest shape of an upright mesh that has the `shown` expression, and its keys' offsets.

    The mesh has the model's vertices, or is a subdivision of them.
    """
    keys, count = dict[str, Floats](), len(model.mean)
    for name, offsets in (
        expression_transfer_steps(model, mesh, shown=shown) if model.expressions else ()
    ):
        keys[name] = offsets
        yield Progress(progress=len(keys) / len(model.expressions), stage="Adapting")
    rest = mesh.vertices - sum(weight * keys[name] for name, weight in shown.items())
    coarse = {name: offsets[:count] for name, offsets in keys.items()}
    scanned = {key.name: key.scanned.from_rest(coarse) for key in own}
    examples = {key.name: scanned[key.name] for key in own if key.is_example}

    def on_mesh(offsets: Floats) -> Floats:
        return carried(offsets, model.polygons, len(rest), model.welding)

    for name, offsets in personalised(model, rest[:count], coarse, examples)[0].items():
        keys[name] = keys[name] + on_mesh(offsets - coarse[name])
    for key in own:
        whole = scanned[key.name]
        halves = split_sides(model, whole).values() if key.is_split else ()
        keys |= dict(zip(key.names, map(on_mesh, [whole, *halves]), strict=True))
    return rest, keys
