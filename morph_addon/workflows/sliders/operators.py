"""Operators that reshape a whole head, or one feature of it."""

from typing import TYPE_CHECKING, Any, cast

import bpy
from bpy.props import EnumProperty, FloatProperty, IntProperty, StringProperty

from ...blender.access import OperatorResult
from ...head.identity import chosen_head, is_head, scene_heads
from ...ui.operating import HeadOperator
from .settings import FEATURE_ITEMS

if TYPE_CHECKING:
    from ....core import Character
    from ....core.geometry import Floats
    from ...head.shape.live_head import LiveHead


class ReshapingOperator(HeadOperator):
    """Subclasses give `reshaped`. Locked measurements are then put back."""

    def reshaped(self, context: bpy.types.Context, live: "LiveHead") -> "Floats":
        raise NotImplementedError

    def character(self, context: bpy.types.Context, live: "LiveHead") -> "Character":
        return live.character

    def run(self, context: bpy.types.Context) -> None:
        from ...head.sliders.edits import editable, reshape_under_locks

        live = editable(chosen_head(context))
        self.warn(
            reshape_under_locks(live, self.reshaped(context, live), self.character(context, live))
        )


class OneOrAllFeatures:
    feature: EnumProperty(
        name="Feature",
        description="What to change",
        items=[("ALL", "All", "The whole head, with every feature", 100), *FEATURE_ITEMS],
        default="ALL",
    )

    def chosen_feature(self) -> str | None:
        return None if self.feature == "ALL" else self.feature.lower()


def amount_property() -> Any:
    return FloatProperty(
        name="Amount", description="How far to go", default=1.0, soft_min=0.0, soft_max=1.0
    )


def _other_heads(context: bpy.types.Context) -> list[bpy.types.Object]:
    return [head for head in scene_heads(context) if head != chosen_head(context)]


def _donor_property(name: str, description: str) -> Any:
    return StringProperty(
        name=name,
        description=description,
        search=lambda _operator, context, _text: [head.name for head in _other_heads(context)],
    )


def _donor(context: bpy.types.Context, live: "LiveHead", name: str) -> "LiveHead":
    from ....core import HeadMorphError
    from ...head.shape.live_head import LiveHead

    donor: bpy.types.Object = context.scene.objects.get(name)
    if not is_head(donor):
        raise HeadMorphError(f"The scene has no head named '{name}'. Pick another head.")
    other = LiveHead(donor)
    if not other.model.polygons.is_same(live.model.polygons):
        raise HeadMorphError(
            f"'{name}' has another topology. Fit a head of this one's model to it, and use that."
        )
    return other


class HEADMORPH_OT_add_sliders(HeadOperator):
    """Give this head the sliders that it lacks"""

    bl_idname = "headmorph.add_sliders"
    bl_label = "Add Sliders"

    def run(self, context: bpy.types.Context) -> None:
        from ...head.shape.models import model_of
        from ...head.sliders.readings import add_sliders

        add_sliders(chosen_head(context), model_of(chosen_head(context), or_half=True))


class HEADMORPH_OT_randomise(OneOrAllFeatures, ReshapingOperator):
    """Draw a new face or feature from the population. Detail and locks are kept"""

    bl_idname = "headmorph.randomise"
    bl_label = "Randomise"

    seed: IntProperty(name="Seed", description="The same seed gives the same draw", min=0)
    strength: FloatProperty(
        name="Strength",
        description="At 0 the head stays itself, and at 1 it is a stranger",
        default=1.0,
        min=0.0,
        max=3.0,
        soft_max=1.5,
    )

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> OperatorResult:
        self.seed += 1  # Blender remembers the last, so each click gives another face
        return self.execute(context)

    def run(self, context: bpy.types.Context) -> None:
        super().run(context)
        vary = cast(Any, bpy.ops).headmorph.vary_appearance
        if self.chosen_feature() is None and self.strength >= 1.0 and vary.poll():
            vary(seed=self.seed)

    def reshaped(self, context: bpy.types.Context, live: "LiveHead") -> "Floats":
        import numpy as np

        from ....core import randomise
        from ....core.texturing import model_colours
        from ...head.appearance.colours import colour_head, has_models_colours

        rng, feature = np.random.default_rng(self.seed), self.chosen_feature()
        if feature is None and self.strength >= 1.0 and has_models_colours(live.object):
            colour_head(live.object, live.model, next(model_colours(live.model, self.seed)))
        return randomise(
            live.model, live.vertices, rng, self.strength, feature=feature, character=live.character
        )


class HEADMORPH_OT_reset(OneOrAllFeatures, ReshapingOperator):
    """Go back to the average of this sex and age, or its feature. It removes sculpting there"""

    bl_idname = "headmorph.reset"
    bl_label = "Reset"

    def reshaped(self, context: bpy.types.Context, live: "LiveHead") -> "Floats":
        from ....core import caricature

        return caricature(
            live.model, live.vertices, 0.0, feature=self.chosen_feature(), character=live.character
        )


class HEADMORPH_OT_caricature(OneOrAllFeatures, ReshapingOperator):
    """Exaggerate or soften what sets this head apart from the average"""

    bl_idname = "headmorph.caricature"
    bl_label = "Caricature"

    factor: FloatProperty(
        name="Factor",
        description="1 changes nothing, 0 gives the average, and -1 the opposite face",
        default=1.5,
        soft_min=-1.0,
        soft_max=3.0,
    )

    def reshaped(self, context: bpy.types.Context, live: "LiveHead") -> "Floats":
        from ....core import caricature

        return caricature(
            live.model,
            live.vertices,
            self.factor,
            feature=self.chosen_feature(),
            character=live.character,
        )


class HEADMORPH_OT_morph(OneOrAllFeatures, ReshapingOperator):
    """Go part of the way to another head"""

    bl_idname = "headmorph.morph"
    bl_label = "Morph"

    target: _donor_property("Towards", "The name of the other head")
    amount: FloatProperty(
        name="Amount", description="How far to go", default=0.5, soft_min=0.0, soft_max=1.0
    )

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> OperatorResult:
        others = _other_heads(context)
        likely = [head for head in others if head.select_get()] or others
        if len(likely) == 1:
            self.target = likely[0].name
        return context.window_manager.invoke_props_dialog(self)

    def reshaped(self, context: bpy.types.Context, live: "LiveHead") -> "Floats":
        from ....core import morph

        donor, feature = _donor(context, live, self.target).as_adult, self.chosen_feature()
        morphed = morph(live.model, live.as_adult, donor, self.amount, feature=feature)
        return live.from_adult(morphed, self.character(context, live))

    def character(self, context: bpy.types.Context, live: "LiveHead") -> "Character":
        if self.chosen_feature() or live.model.traits is None:
            return live.character
        return live.character.towards(_donor(context, live, self.target).character, self.amount)


class HEADMORPH_OT_transfer_features(ReshapingOperator):
    """Take features from other heads"""

    bl_idname = "headmorph.transfer_features"
    bl_label = "Transfer Features"

    head: _donor_property("Outline", "The head whose skull and outline to take")
    eyes: _donor_property("Eyes", "The head whose eyes to take")
    nose: _donor_property("Nose", "The head whose nose to take")
    mouth: _donor_property("Mouth", "The head whose mouth to take")
    chin: _donor_property("Chin", "The head whose chin to take")
    ears: _donor_property("Ears", "The head whose ears to take")
    amount: amount_property()

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> OperatorResult:
        return context.window_manager.invoke_props_dialog(self)

    def reshaped(self, context: bpy.types.Context, live: "LiveHead") -> "Floats":
        from ....core import HeadMorphError, transfer_features
        from ....core.anthropometry import FEATURES

        names = {feature: getattr(self, feature) for feature in FEATURES}
        donors = {
            feature: _donor(context, live, name).as_adult for feature, name in names.items() if name
        }
        if not donors:
            raise HeadMorphError("Name the head to take from, for one feature or more.")
        return live.from_adult(transfer_features(live.model, live.as_adult, donors, self.amount))


CLASSES = (
    HEADMORPH_OT_add_sliders,
    HEADMORPH_OT_randomise,
    HEADMORPH_OT_reset,
    HEADMORPH_OT_caricature,
    HEADMORPH_OT_morph,
    HEADMORPH_OT_transfer_features,
)
