"""The names, starting weights and unit of a binary FBX as Blender writes it."""

from pathlib import PureWindowsPath

from .fbx_records import FbxFile, Record
from .tidying import Tidying, image_name

_CLASS = "\0\1"  # between an object's name and its class
_PARTS = ("LimbNode", "Cluster", "Shape", "BlendShapeChannel")  # named after a bone or a key
_NODES = ("Model", "NodeAttribute", "Geometry", "Deformer", "Pose")
_ROLES = {
    "DiffuseColor": "Colour",
    "NormalMap": "Normal",
    "ShininessExponent": "Roughness",
    "TransparencyFactor": "Alpha",
    "EmissiveColor": "Emission",
}
_MATRICES = ("Transform", "TransformLink", "TransformAssociateModel")
_MOVE = "Lcl Translation"


def tidied_fbx(content: bytes, tidying: Tidying, unit_mm: float) -> bytes:
    """Its lengths are then numbers of that unit, so no node needs a scale."""
    file = FbxFile(content)
    objects = {own[0]: own for group in file.root.each("Objects") for own in group.children or ()}
    # Each link is a child, its parent, and the parent's property that it feeds.
    links = [
        (objects[link[1]], objects[link[2]], link[3] if len(link.fields) > 3 else "")
        for link in file.root.each("Connections", "C")
        if link[1] in objects and link[2] in objects
    ]
    for record in objects.values():
        _tidy(record, tidying)
    for take in file.root.each("Takes", "Take"):
        take[0] = _clip_name(take[0], tidying)
        for own in take.each("FileName"):
            own[0] = f"{take[0]}.tak"
    _name_images(links, list(file.root.each("Objects", "Material")))
    _change_unit(file.root, links, unit_mm)
    return file.encoded()


def _name(record: Record) -> str:
    return str(record[1].partition(_CLASS)[0])


def _rename(record: Record, name: str) -> None:
    record[1] = name + _CLASS + record[1].partition(_CLASS)[2]


def _clip_name(name: str, tidying: Tidying) -> str:
    """Blender names an action's clip `object|action`."""
    owner, bar, action = name.partition("|")
    return tidying.clip or (tidying.nodes.get(owner, owner) if bar else owner) + bar + action


def _tidy(record: Record, tidying: Tidying) -> None:
    name = _name(record)
    if record.name == "Material":
        _rename(record, tidying.materials.get(name, name))
    elif record.name in ("AnimationStack", "AnimationLayer"):
        _rename(record, _clip_name(name, tidying))
    elif record.name in _NODES and record[2] not in _PARTS:
        _rename(record, tidying.nodes.get(name, name))
    elif name in tidying.resting:
        for weight in record.each("DeformPercent"):
            weight[0] = 0.0


def _name_images(links: list[tuple[Record, Record, str]], materials: list[Record]) -> None:
    """Name each image, and the file that an engine unpacks it to, after its first use."""
    images = {texture: image for image, texture, _ in links if image.name == "Video"}
    uses = [link for link in links if link[0] in images and link[1] in materials]
    uses.sort(key=lambda use: (materials.index(use[1]), use[2] != "DiffuseColor"))
    names: dict[Record, str] = {}
    for texture, material, slot in uses:
        image = images[texture]
        if image not in names:
            names[image] = image_name(_name(material), _ROLES.get(slot, slot), names.values())
        _rename(image, names[image])
        for media in texture.each("Media"):
            media[0] = image[1]
        if not any(own[0] for own in image.each("Content")):
            continue  # it is not embedded, so only its path can find it
        places = [(own, 4) for own in image.properties("Path")]
        for field in ("FileName", "Filename", "RelativeFilename"):
            places += [(own, 0) for owner in (image, texture) for own in owner.each(field)]
        for own, index in places:
            own[index] = names[image] + (PureWindowsPath(own[index]).suffix or ".png")


def _change_unit(root: Record, links: list[tuple[Record, Record, str]], unit_mm: float) -> None:
    (settings,) = root.each("GlobalSettings")
    factor = 10.0 * settings.properties("UnitScaleFactor")[0][4] / unit_mm  # it counts centimetres
    for unit in settings.properties("UnitScaleFactor", "OriginalUnitScaleFactor"):
        unit[4] = unit_mm / 10.0
    if factor == 1.0:
        return
    moves = {child for child, _, slot in links if slot == _MOVE}
    curves = [child for child, parent, _ in links if parent in moves]
    whole = list(root.each("Objects", "Geometry", "Vertices"))
    whole += [own for c in curves for name in ("Default", "KeyValueFloat") for own in c.each(name)]
    for record in whole:
        record[0] = factor * record[0]
    named = [own for model in root.each("Objects", "Model") for own in model.properties(_MOVE)]
    named += [own for move in moves for own in move.properties("d|X", "d|Y", "d|Z")]
    for record in named:
        for index in range(4, len(record.fields)):
            record[index] *= factor
    matrices = [own for name in _MATRICES for own in root.each("Objects", "Deformer", name)]
    for record in (*matrices, *root.each("Objects", "Pose", "PoseNode", "Matrix")):
        matrix = record[0]  # column by column
        matrix[12:15] *= factor
        record[0] = matrix
