"""The average head at each sex and age, and what build and ancestry add to it.

MakeHuman's people and our `looks` give the shape, which is then warped to the published means.
"""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from headmorph.core import Character, MorphableModel
from headmorph.core.anthropometry import catalogue, measurement_operator
from headmorph.core.anthropometry.lips import with_fair_lips
from headmorph.core.anthropometry.posture import FRANKFORT_LANDMARKS, frankfort_axes
from headmorph.core.anthropometry.soundness import made_sound
from headmorph.core.data import shipped_table
from headmorph.core.expressions import seated
from headmorph.core.geometry import (
    Floats,
    Polygons,
    best_similarity,
    dot,
    following_weights,
    lengths,
    point_tree,
    smoothed,
    vertex_normals,
)
from headmorph.core.model.traits import SEXES, USUAL_AGE, USUAL_ANCESTRY, Traits

from .assets import Assets
from .calibration import WARP_SCALES_MM
from .interior import shut_lips
from .looks import (
    AGED,
    ANCESTRAL,
    DELICATE,
    FEMININE,
    GAUNT,
    HEAVY,
    MASCULINE,
    SOFT,
    YOUTHFUL,
    Look,
)
from .population import ANCESTRIES
from .skin import FLIP_X, Skin

# At each age, the shares of MakeHuman's baby, child, young and old.
STAGES = ("baby", "child", "young", "old")
AGES = {
    1.0: (0.72, 0.28, 0.0, 0.0),
    3.5: (0.45, 0.55, 0.0, 0.0),
    6.5: (0.2, 0.8, 0.0, 0.0),
    10.5: (0.0, 0.9, 0.1, 0.0),
    14.0: (0.0, 0.5, 0.5, 0.0),
    18.5: (0.0, 0.15, 0.85, 0.0),
    25.0: (0.0, 0.0, 1.0, 0.0),
    USUAL_AGE: (0.0, 0.0, 0.75, 0.25),
    50.0: (0.0, 0.0, 0.5, 0.5),
    70.0: (0.0, 0.0, 0.15, 0.85),
    90.0: (0.0, 0.0, -0.08, 1.08),
}
CHILDHOOD = 10.5  # years
# Years, and the share of a look at each.
GROWN = ((CHILDHOOD, 18.5), (0.0, 1.0))
YOUNG = ((CHILDHOOD, 18.5, USUAL_AGE, 70.0), (0.0, 1.0, 1.0, 0.0))
OLD = ((USUAL_AGE, 50.0, 70.0, 90.0), (0.0, 0.12, 0.55, 1.15))
OLD_MAN_SHARE = 0.6  # of AGED: MakeHuman's old men are more lined than its old women
ANCESTRY_SHARE = 0.8  # of MakeHuman's differences, which are those of ideal types
LUMP_STIFFNESS = 1.0  # of the springs that smooth a skin: about three edges make a lump
SLACK = 0.4  # of an adult SD: a mean of twenty children is itself that uncertain
NORMS_AGE = 25.0
INFANT_HEAD_HEIGHT_MM = 107.0  # an estimate: 113 at three years, less 5% as the length is
ANGLE_AGES, ANGLE_SLACK = (18.0, 50.0), 1.0  # in SDs: no two studies take an angle alike
SAME_AGE_YEARS = 0.8  # a published mean this near an age counts for it
BONY = ("eu-eu", "g-op", "head-height", "en-en", "ex-ex", "zy-zy", "t-t", "n-gn")  # age keeps them
FACIAL = ("ex-ex", "n-gn", "zy-zy", "al-al", "ch-ch", "n-sn")  # which tell a face's size
TRIALS, ROUNDS, FOLD_DEGREES = 250, 11, 108.0  # random people, to find the slivers


def with_traits(model: MorphableModel, assets: Assets, skin: Skin) -> MorphableModel:
    looks, operator = _Looks(model, assets, skin), measurement_operator(model)
    averages = np.array([[_average(model, looks, sex, age) for age in AGES] for sex in SEXES])
    usual = list(AGES).index(USUAL_AGE)
    facial = [operator.index(key) for key in FACIAL]
    values = np.array([[operator.measure(head)[facial] for head in own] for own in averages])
    sizes = (values / operator.measure(model.mean)[facial]).mean(axis=2)
    sizes /= sizes[:, usual].mean()
    others = [looks.offsets(GAUNT), looks.offsets(HEAVY), *map(looks.ancestry, range(3))]
    heads = [
        *averages.reshape(-1, *model.mean.shape),
        *(looks.whole(looks.mean + o, 1.0) for o in others),
    ]
    traits = Traits(np.array(list(AGES)), sizes, np.array(heads) - model.mean)
    return replace(model, traits=_stiffened(model, traits))


class _Looks:
    """MakeHuman's targets, as changes to our mean's skin."""

    def __init__(self, model: MorphableModel, assets: Assets, skin: Skin) -> None:
        self._model, self._target, self._skin = model, cache(assets.target), skin
        self.mean = model.mean[: len(skin.base)]
        self._outer = np.unique(skin.quads[skin.outer_faces])

    def of(self, sex: str, age: float) -> Floats:
        """At an adult's size."""
        usual = np.mean([self._person(each, USUAL_AGE) for each in SEXES], axis=0)
        grown, young, old = (np.interp(age, *curve) for curve in (GROWN, YOUNG, OLD))
        looks = (
            [(grown, FEMININE), (young, YOUTHFUL), (old, AGED)]
            if sex == "female"
            else [(grown, MASCULINE), (OLD_MAN_SHARE * old, AGED)]
        )
        added = sum(share * self.offsets(look) for share, look in looks)
        return self.mean + self._person(sex, age) - usual + added

    def ancestry(self, index: int) -> Floats:
        def young(mix: Floats) -> Floats:
            drawn = np.mean([self._stage(sex, "young", mix) for sex in SEXES], axis=0)
            added = [self.offsets(ANCESTRAL[name]) for name in ANCESTRIES]
            return ANCESTRY_SHARE * drawn + np.tensordot(mix, added, 1)

        change = young(np.eye(3)[index]) - young(np.array(USUAL_ANCESTRY))
        return change - self.lumps(change)

    def lumps(self, values: Floats) -> Floats:
        """The fine relief of a skin, or of a change to it, where a young face is soft."""
        triangles = Polygons.uniform(self._skin.quads[self._skin.outer_faces]).triangles
        fine, stiffness = values, np.full(len(triangles), LUMP_STIFFNESS)
        for _ in range(2):  # once would also take the roundness of a chin for a lump
            fine = fine - smoothed(fine, triangles, stiffness)
        shares = np.max([stroke.weights(self.mean).sum(axis=0) for stroke in SOFT], axis=0)
        normals = vertex_normals(self.mean, triangles)
        return self._skin.symmetrised((shares * dot(fine, normals))[:, None] * normals)

    def offsets(self, look: Look) -> Floats:
        total = np.zeros_like(self.mean)
        for name, share in look.targets.items():
            offsets = self._skin.symmetrised(self._skin.take(self._target(name)))
            total += share * (1 + ("/l-" in name)) * offsets
        return sum((stroke.offsets(self.mean) for stroke in look.strokes), total)

    def whole(self, skin_shape: Floats, size: float, age: float = USUAL_AGE) -> Floats:
        """With shut, smooth lips, and with eyeballs and teeth in their places."""
        model, skin = self._model, self._skin
        shut, usual = (shut_lips(each[None], skin)[0] for each in (skin_shape, self.mean))
        skin_shape = skin.symmetrised(shut + size * (self.mean - usual))
        shape = size * model.mean
        shape[: len(skin_shape)] = skin_shape
        change, loose = shape - size * model.mean, model.loose
        lips = self._outer[
            lengths(self.mean[self._outer] - model.locate_landmarks(model.mean)["sto"]) < 14.0
        ]
        shape[loose] += change[lips].mean(axis=0)
        cavity = model.parts["mouth_cavity"]
        following = following_weights(self.mean[self._outer], model.mean[cavity])
        depths = np.clip(
            lengths(following @ self.mean[self._outer] - model.mean[cavity]) / 8.0, 0, 1
        )
        shape[cavity] += depths[:, None] * (following @ change[self._outer] - change[cavity])
        change = shape - size * model.mean
        # A child's mouth is too unlike the mean's to be a fair warp of it.
        shape += np.interp(age, *GROWN) * (with_fair_lips(model, change) - change)
        shape = seated(model, shape, shape)
        return made_sound(model, size * model.mean, shape)

    def _person(self, sex: str, age: float) -> Floats:
        stages = [self._stage(sex, stage, np.array(USUAL_ANCESTRY)) for stage in STAGES]
        return np.tensordot(AGES[age], stages, 1)

    def _stage(self, sex: str, stage: str, mix: Floats) -> Floats:
        names = (f"macrodetails/{ancestry}-{sex}-{stage}" for ancestry in ANCESTRIES)
        shape = self._skin.base + self.offsets(Look(dict(zip(names, mix, strict=True))))
        above = self._outer[self.mean[self._outer, 2] > -75.0]  # a neck's slope is posture
        return best_similarity(shape[above], self.mean[above]).apply(shape)


def _average(model: MorphableModel, looks: _Looks, sex: str, age: float) -> Floats:
    operator, (wanted, deviations) = measurement_operator(model), _norms(model, sex, age)
    rows = np.array([operator.index(key) for key in wanted])
    goals = np.array(list(wanted.values()))
    shape = model.mean.copy()
    shape[: len(looks.mean)] = looks.of(sex, age)
    size = float(np.median((goals / operator.measure(shape)[rows])[operator.is_length[rows]]))
    shape, slack = size * shape, SLACK * np.array([deviations[key] for key in wanted])
    points = operator.barycentric @ shape
    squared = cdist(shape, points, "sqeuclidean") / size**2
    kernel = sum(sd**2 * np.exp(-squared / width**2) for width, sd in WARP_SCALES_MM[:-1])
    gradients = operator.gradients(points, rows)
    warps = kernel @ gradients
    response = np.einsum("mpd,npd->mn", gradients, operator.barycentric.toarray() @ warps)
    misses = goals - operator.values(points)[rows]
    shape += np.tensordot(np.linalg.solve(response + np.diag(slack**2), misses), warps, 1)
    if sex == "female":
        skin = shape[: len(looks.mean)]
        skin += size * np.interp(age, *GROWN) * looks.offsets(DELICATE)
        skin -= np.interp(age, *YOUNG) * looks.lumps(skin)
    at = model.locate_landmarks(shape)
    level = frankfort_axes(np.array([at[name] for name in FRANKFORT_LANDMARKS]))
    shape = (shape - (at["t_l"] + at["t_r"]) / 2) @ level.T
    facial = [operator.index(key) for key in FACIAL]
    size = float((operator.measure(shape) / operator.measure(model.mean))[facial].mean())
    return looks.whole(shape[: len(looks.mean)], size, age)


def _norms(
    model: MorphableModel, sex: str, age: float
) -> tuple[dict[str, float], dict[str, float]]:
    """Means, and adults' SDs. One that the model is not tuned to is scaled to our landmarks."""
    operator = measurement_operator(model)
    ours = dict(zip(operator.keys, operator.measure(model.mean), strict=True))
    rows = [*shipped_table("norms"), *shipped_table("other_norms")]
    adults = {
        row["measurement"]: row for row in rows if catalogue()[row["measurement"]].unit == "mm"
    }
    del adults["head-circumference"]  # a tape lies on hair
    deviations = {key: float(row[f"{sex}_sd"]) for key, row in adults.items()}

    def means(row: dict[str, str]) -> Floats:
        return np.array([row[f"{each}_mean"] for each in SEXES], float)

    table = {
        key: means(row)
        for key, row in adults.items()
        if age >= NORMS_AGE and (age <= USUAL_AGE or key in BONY)
    }
    if age == min(AGES):
        table["head-height"] = np.full(2, INFANT_HEAD_HEIGHT_MM)
    for row in shipped_table("growth"):
        if abs(float(row["age"]) - age) < SAME_AGE_YEARS:
            table[row["measurement"]] = means(row)
    # Within one age the children are few, so all measurements share one difference by sex.
    ratio = np.mean([pair / pair.mean() for pair in table.values()], axis=0)
    wanted, tuned = {}, {row["measurement"] for row in shipped_table("norms")}
    for key, pair in table.items():
        adult = means(adults[key])
        if age <= CHILDHOOD:
            pair = pair.mean() * ratio
        elif pair[0] == pair[1]:
            pair = pair * adult / adult.mean()
        wanted[key] = pair[SEXES.index(sex)] * (1.0 if key in tuned else ours[key] / adult.mean())
    for row in (row for row in rows if catalogue()[row["measurement"]].unit == "deg"):
        if ANGLE_AGES[0] <= age <= ANGLE_AGES[1] and row[f"{sex}_sd"]:
            wanted[row["measurement"]] = float(row[f"{sex}_mean"])
            deviations[row["measurement"]] = ANGLE_SLACK / SLACK * float(row[f"{sex}_sd"])
    return wanted, deviations


def _stiffened(model: MorphableModel, traits: Traits) -> Traits:
    """Smoothed across the slivers that would fold when a person is added to an average."""
    rng, triangles, creases = np.random.default_rng(0), model.polygons.triangles, model.creases
    sizes = np.append(traits.sizes, np.ones(len(traits.offsets) - traits.sizes.size))
    growth = np.multiply.outer(sizes - 1.0, model.mean)
    changes, trials = (traits.offsets - growth).swapaxes(0, 1), []
    for _ in range(TRIALS):
        age, sex, build = 90.0 ** rng.uniform(), float(rng.integers(2)), rng.uniform(-1, 1)
        character = Character(
            sex=sex, age=age, build=build, ancestry=tuple(rng.dirichlet([0.5] * 3))
        )
        person = model.sample(rng)
        trials.append(
            (character, person - model.mean, creases.folded_triangles(person, FOLD_DEGREES))
        )
    # The sliders' ends, where the offsets add up to most, must not fold either.
    for sex, build, mix in product((0.0, 1.0), (-1.0, 0.0, 1.0), np.eye(3)):
        character = Character(sex=sex, age=max(AGES), build=build, ancestry=tuple(mix))
        trials.append((character, np.zeros_like(model.mean), np.zeros(len(triangles), bool)))
    middles, stiffness = model.mean[triangles].mean(axis=1), np.zeros(len(triangles))
    twins = point_tree(middles).query(middles * FLIP_X)[1]
    for _ in range(ROUNDS):
        offsets = growth + smoothed(changes, triangles, stiffness).swapaxes(0, 1)
        traits, folds = replace(traits, offsets=offsets), np.zeros(len(triangles))
        for character, person, own in trials:
            head = model.mean + traits.offsets_to(character) + traits.size(character) * person
            folds += creases.folded_triangles(head, FOLD_DEGREES) & ~own
        stiffness = np.where(folds + folds[twins] > 1, 1.8 * stiffness + 0.15, stiffness)
    return traits
