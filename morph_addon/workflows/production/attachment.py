"""An object that follows a head's rest shape: bending with the skin, or moving as a solid."""

import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, cast

import bpy
import numpy as np
from scipy import sparse

from ....core import HeadMorphError, MorphableModel, Similarity
from ....core.assembly import IDLE_MM, eye_centres, following_keys
from ....core.geometry import (
    Floats,
    Ints,
    affine_map,
    best_similarity,
    following_weights,
    lengths,
    linear_map,
    resting_places,
)
from ...blender import bridge
from ...blender.access import mesh_of
from ...blender.caches import clear_on_load
from ...blender.objects import scene_mm_per_unit
from ...head.parts.attachments import EYE_KEY, STATE_KEY, is_own_part
from ...head.shape.expressions import drive_keys, expression_keys, write_expressions
from ...head.shape.models import model_of, named_model
from ...head.shape.placement import model_to_local
from ...head.shape.topology import model_order
from .roots import read_roots, read_swings, root_weights

VERSION = 1
_BENDABLE = ("MESH", "CURVES", "POINTCLOUD")
_FROZEN_ATTRIBUTE = ".headmorph_attached"
# An artist's object gets no key that moves it by less than this share of the head's size.
_LEAST_MOVE = 0.002
# A move is put down to the pose if taking the pose out leaves less than this share of it.
_EXPLAINED = 0.1
_cached_weights: dict[int, tuple[int, sparse.csr_array]] = {}
clear_on_load(_cached_weights.clear)


def check_attachable(obj: bpy.types.Object, head: bpy.types.Object, *, solid: bool) -> None:
    problem = ""
    if obj.library or obj.override_library:
        problem = "is linked from another file. Make it local"
    elif head in obj.children_recursive:
        problem = "is a parent of the head. Clear that"
    elif not solid and obj.type not in _BENDABLE:
        problem = "cannot bend. Convert it to a mesh, or attach it as a solid"
    elif not solid and (obj.data.library or obj.data.users - obj.data.use_fake_user > 1):
        problem = "shares its data. Make it single-user, or attach it as a solid"
    elif np.linalg.matrix_rank(bridge.current_matrix(obj)[:3, :3]) < 3:
        problem = "has a scale of zero. Clear it"
    if problem:
        raise HeadMorphError(f"'{obj.name}' {problem}.")


def attach(obj: bpy.types.Object, head: bpy.types.Object, *, solid: bool) -> None:
    """Make the object a child of the head that follows it from now on. Nothing moves."""
    if obj.parent != head:
        to_head = np.linalg.solve(bridge.current_matrix(head), bridge.current_matrix(obj))
        obj.parent, obj.parent_type = head, "OBJECT"
        bridge.set_parent_inverse(obj, to_head @ np.linalg.pinv(np.array(obj.matrix_basis)))
    obj[STATE_KEY] = {"version": VERSION, "solid": solid, "skin": []}
    Attachment(obj).take_hold(model_of(head))
    share_expressions(obj)


def detach(obj: bpy.types.Object) -> None:
    del obj[STATE_KEY]
    if obj.type in _BENDABLE and not obj.data.library:
        bridge.remove_attributes(mesh_of(obj), _FROZEN_ATTRIBUTE)


def note_centre(obj: bpy.types.Object) -> None:
    """Store where the object is on its head, which tells later whether Blender has shifted it."""
    cast(Any, obj)[STATE_KEY]["centre"] = _centre(obj)


def share_expressions(obj: bpy.types.Object) -> None:
    """Give a bending mesh or an eye the expressions that move it, driven by the head's keys."""
    attachment = Attachment(obj)
    if obj.type != "MESH" or not attachment.follow():
        return
    if attachment.is_solid and not attachment.is_on_eyeball:
        return
    head, shape = obj.parent, bridge.read_shape(mesh_of(obj.parent))
    least = _LEAST_MOVE * float(np.ptp(shape[:, 2]))
    if is_own_part(obj):
        to_local = model_to_local(head, named_model(head), scene_mm_per_unit(bpy.context.scene))
        least = IDLE_MM * bridge.mean_scale(to_local)
    keys = ((key.name, bridge.read_key(key) - shape) for key in expression_keys(head))
    offsets = attachment.keys(keys, least)
    kept = write_expressions(obj, offsets)
    drive_keys(obj, obj.parent, [name for name in offsets if name not in kept])


class Attachment:
    """The link between an object and its head.

    Make one for each change, because the objects that it holds go stale on undo.
    """

    def __init__(self, obj: bpy.types.Object) -> None:
        self._object, self._head, self._state = obj, obj.parent, cast(Any, obj)[STATE_KEY]
        self.is_solid = bool(self._state["solid"])
        self.skin: Ints = np.array(self._state["skin"], np.int64)  # by the model's numbers
        self._order: Ints | None = None  # the mesh's own numbers, if those are others

    @property
    def is_on_eyeball(self) -> bool:
        return EYE_KEY in cast(Any, self._object) and bool(self._state.get("on_eyeball", True))

    def follow(self) -> bool:
        """Catch up with the head. Returns False while either cannot be followed or moved."""
        obj, head = self._object, mesh_of(self._head)
        is_free = self.is_solid or (obj.mode == "OBJECT" and not obj.data.library)
        if not is_free or head.is_editmode or obj.library or self._state["version"] > VERSION:
            return False
        is_same_count = len(head.vertices) == self._state.get("count")
        try:
            model = named_model(self._head)
        except HeadMorphError:  # with its model missing, the count is all that there is to check
            return is_same_count and self._keep_up()
        try:
            self._order = model_order(self._head, model)
        except HeadMorphError:
            return False
        if len(head.vertices) != len(model.mean):  # half a head carries nothing
            return False
        faces = _checksum(model)
        if not is_same_count or self._state.get("faces", faces) != faces:
            self.take_hold(model)  # the head has been adopted anew
        self._state["faces"] = faces
        return self._keep_up()

    def take_hold(self, model: MorphableModel) -> None:
        """Choose the vertices to follow: an eye's ball, those under a solid, or all the skin."""
        side, was_on_eyeball = cast(Any, self._object).get(EYE_KEY), self.is_on_eyeball
        self.skin, ball = np.unique(model.skin_triangles), model.parts.get(f"eye_{side}")
        if ball is not None:
            self.skin = ball
            if was_on_eyeball and "latest" in self._state:
                self._return_to_socket()
        elif self.is_solid:
            self.skin = self.skin[resting_places(self._places(), _outline(self._object))]
        self._state["skin"], self._state["on_eyeball"] = self.skin.tolist(), ball is not None
        self._state["count"], self._state["faces"] = len(model.mean), _checksum(model)
        self._freeze()

    def _keep_up(self) -> bool:
        before, now, was = self._stored("latest"), self._places(), self._stored("centre")[0]
        is_still, centre = np.array_equal(before, now), _centre(self._object)
        if is_still and np.array_equal(centre, was):
            return True
        if linear_map(before, now) is not None:
            # Apply and Set Origin change every coordinate, and are meant to move nothing.
            carried = bridge.transformed(affine_map(before, now), was)
            centre = self._without_baked_pose(centre, carried)
            if lengths(centre - carried) < lengths(centre - was) and not is_still:
                self._freeze()
                return True
        if not is_still:
            self._move(before, now)
        if self.is_solid or np.array_equal(centre, was):
            bridge.store_array(self._state, "latest", now)
            note_centre(self._object)
        else:  # the artist has moved or edited it, so it lies on other skin
            self._freeze()
        return True

    def _move(self, before: Floats, now: Floats) -> None:
        if not self.is_solid:
            bridge.displace(mesh_of(self._object), self.carried(now - before))
        elif self.is_on_eyeball:
            self._shift(affine_map(before, now))
        else:
            old, new = (best_similarity(self._stored("frozen"), at).matrix for at in (before, now))
            self._shift(new @ np.linalg.inv(old))

    def _without_baked_pose(self, centre: Floats, expected: Floats) -> Floats:
        """Undo what Apply and Set Origin do to a child that a bone carries, and return its centre.

        Blender makes its posed place its own, after which the bone moves it a second time.
        """
        if not self._object.constraints:
            return centre
        posed = np.linalg.pinv(bridge.world_matrix(self._head)) @ bridge.world_matrix(self._object)
        unposing = self._to_head() @ np.linalg.pinv(posed)
        unposed = bridge.transformed(unposing, centre)
        if lengths(unposed - expected) >= _EXPLAINED * lengths(centre - expected):
            return centre
        self._shift(unposing)
        return _centre(self._object)

    def _return_to_socket(self) -> None:
        """Move an eye back onto its ball, which it could not follow while the head had another
        topology."""
        if np.allclose(_centre(self._object), self._stored("centre")[0]):
            shift = self._places().mean(axis=0) - self._stored("latest").mean(axis=0)
            self._shift(Similarity(translation=shift).matrix)

    def _shift(self, matrix: Floats) -> None:
        """Move the object by a 4 x 4 map in the head's frame, and leave its own transform alone."""
        inverse = np.array(self._object.matrix_parent_inverse)
        bridge.set_parent_inverse(self._object, matrix @ inverse)

    def _freeze(self) -> None:
        for name in ("frozen", "latest"):
            bridge.store_array(self._state, name, self._places())
        note_centre(self._object)
        if not self.is_solid:
            points = bridge.transformed(self._to_head(), bridge.read_shape(mesh_of(self._object)))
            bridge.write_vertex_vectors(mesh_of(self._object), _FROZEN_ATTRIBUTE, points)

    def carried(self, moves: Floats) -> Floats:
        """Convert the skin's displacements, in the head's frame, to the object's, in its own
        frame."""
        return self.weights() @ moves @ np.linalg.pinv(self._to_head()[:3, :3]).T

    def keys(self, keys: Iterable[tuple[str, Floats]], least: float) -> dict[str, Floats]:
        """The object's own offsets for each of the head's keys that moves it further than `least`.

        Lashes also swing about the eye.
        """
        places, data, to_head = self._places(), mesh_of(self._object), self._to_head()
        points, swings = bridge.transformed(to_head, bridge.read_shape(data)), read_swings(data)
        if self.is_solid:  # an eyeball's turn is one affine map
            maps = ((name, affine_map(places, places + own[self.skin])) for name, own in keys)
            roots, moves = points, ((n, bridge.transformed(m, points) - points) for n, m in maps)
        else:
            weights = self.weights()
            roots, moves = weights @ places, ((n, weights @ own[self.skin]) for n, own in keys)
        eyes: Floats = np.empty((0, 3))
        if swings.any() and self._order is None:
            eyes = eye_centres(named_model(self._head), bridge.read_shape(mesh_of(self._head)))
        followed = following_keys(points - roots, roots, moves, swings, eyes, least)
        to_own = np.linalg.pinv(to_head[:3, :3]).T
        return {name: own @ to_own for name, own in followed.items()}

    def arms(self) -> Floats:
        """(N, 3) from the skin that each vertex follows to that vertex, in the head's frame."""
        points = bridge.transformed(self._to_head(), bridge.read_shape(mesh_of(self._object)))
        return points - self.weights() @ self._places()

    def weights(self) -> sparse.csr_array:
        data = mesh_of(self._object)
        if (roots := read_roots(data)) is not None:
            with suppress(HeadMorphError):  # without its model, it follows the nearest skin
                model = named_model(self._head)
                key = zlib.crc32(roots.tobytes(), _checksum(model))
                return _cached(data, key, lambda: root_weights(model, roots)[:, self.skin])
        points = bridge.transformed(self._to_head(), bridge.read_shape(mesh_of(self._object)))
        if _FROZEN_ATTRIBUTE in data.attributes:
            frozen = bridge.read_vertex_vectors(data, _FROZEN_ATTRIBUTE)
            points = np.where(frozen.any(axis=1)[:, None], frozen, points)  # new ones have zeros
        skin = self._stored("frozen")
        key = zlib.crc32(points.tobytes(), zlib.crc32(skin.tobytes()))
        return _cached(data, key, lambda: following_weights(skin, points))

    def _places(self) -> Floats:
        own = self.skin if self._order is None else self._order[self.skin]
        return bridge.read_shape(mesh_of(self._head))[own].astype(np.float64)

    def _to_head(self) -> Floats:
        return np.array(self._object.matrix_parent_inverse @ self._object.matrix_basis)

    def _stored(self, name: str) -> Floats:
        return np.array(self._state[name]).reshape(-1, 3)


def _cached(data: bpy.types.Mesh, key: int, make: Callable[[], Any]) -> sparse.csr_array:
    if _cached_weights.get(data.session_uid, (None,))[0] != key:
        _cached_weights[data.session_uid] = key, make()
    return _cached_weights[data.session_uid][1]


def _checksum(model: MorphableModel) -> int:
    """A checksum of a sample of the model's faces, which is enough to tell one topology from
    another."""
    return zlib.crc32(model.polygons.corners[::16].tobytes()) % 2**31


def _centre(obj: bpy.types.Object) -> Floats:
    """The mean of `_outline`, which is slower on dense hair."""
    sums = [
        to_head @ np.append(np.einsum("ij->j", own, dtype=float), len(own))
        for to_head, own in _pieces(obj)
    ]
    total = np.sum(sums, axis=0)
    return total[:3] / total[3]


def _outline(obj: bpy.types.Object) -> Floats:
    """Points of the object and its children, in the head's frame."""
    return np.vstack([bridge.transformed(to_head, own) for to_head, own in _pieces(obj)])


def _pieces(obj: bpy.types.Object) -> Iterator[tuple[Floats, Floats]]:
    """Yield, for the object and each of its children, the map to the head's frame and its own
    points."""
    for piece in (obj, *obj.children_recursive):
        is_bendable = piece.type in _BENDABLE
        own = bridge.read_shape(mesh_of(piece)) if is_bendable else np.array(piece.bound_box)
        to_head = np.eye(4)
        while piece not in (obj.parent, None):  # not by the world, where a bone may have moved it
            to_head = np.array(piece.matrix_parent_inverse @ piece.matrix_basis) @ to_head
            piece = piece.parent
        yield to_head, own if len(own) else np.zeros((1, 3))
