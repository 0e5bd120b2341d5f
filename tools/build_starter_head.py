"""Rebuild core/data/starter_head.npz from the CC0 MakeHuman assets, and its precomputed priors.

uv run tools/build_starter_head.py [-o MODEL.npz | --traits | --expressions | --priors]
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation
from starter_head import interior, regions
from starter_head.assembly import Assembly
from starter_head.assets import Assets, fetch_wheel
from starter_head.calibration import calibrate
from starter_head.expressions import transfer_expressions
from starter_head.eyes import with_true_eyes
from starter_head.landmarks import place_landmarks
from starter_head.lips import with_rounded_jaw, with_sealed_lips
from starter_head.population import SEXES, draw_people
from starter_head.skin import FLIP_X, Skin
from starter_head.stiffening import stiffen_slivers
from starter_head.strengths import with_arkit_strengths
from starter_head.traits import with_traits

from headmorph.core import MorphableModel, Polygons, build_model, load_model, save_model
from headmorph.core.fitting.precomputed import DERIVATIONS, PRECOMPUTED_PATH
from headmorph.core.formats.model_file import STARTER_HEAD_PATH
from headmorph.core.geometry.arrays import Floats
from headmorph.core.geometry.transforms import best_similarity

SEED = 2009
PEOPLE_PER_SEX = 500
COMPONENTS = {"head": 136, "eyes": 40, "nose": 30, "mouth": 36, "chin": 16, "ears": 20}
DESCRIPTION = (
    "The HeadMorph starter head. Its population is artist-made and tuned to published norms, not "
    "scanned. Built from MakeHuman's base mesh and targets and Mika Suominen's face units (CC0)."
)


def build(assets: Assets) -> MorphableModel:
    skin = Skin(assets)
    bare = MorphableModel(
        mean=skin.base, polygons=Polygons.uniform(skin.quads), landmarks=place_landmarks(skin)
    )
    rng = np.random.default_rng(SEED)
    groups = [draw_people(assets, skin, sex, PEOPLE_PER_SEX, rng) for sex in SEXES]
    skins = np.concatenate([calibrate(g, bare, s) for g, s in zip(groups, SEXES, strict=True)])
    # With everybody's mirror image too, the mean is symmetric and no component favours a side.
    skins = _in_standard_posture(np.concatenate([skins, skin.mirrored(skins)]), skin, bare)
    skins = interior.follow_with_mouth_cavity(interior.shut_lips(skins, skin), skin)
    skins, left_eye = interior.seat_left_eyeball(skins, skin)
    skins, right_eye = interior.seat_left_eyeball(skin.mirrored(skins), skin)
    skins, right_eye = skin.mirrored(skins), right_eye * [*FLIP_X, 1.0]

    assembly = Assembly(assets, skin, skins.mean(axis=0))
    polygons, uvs = assembly.faces()
    heads = stiffen_slivers(assembly.complete(skins, left_eye, right_eye), polygons.triangles)
    on_skin = slice(skins.shape[1])
    heads[:, on_skin] = interior.shut_lips(heads[:, on_skin], skin)  # stiffening parts some
    mean = heads.mean(axis=0)
    outer = np.isin(np.arange(len(mean)), skin.quads[skin.outer_faces])
    linings = {
        "socket_l": skin.left_socket_faces,
        "socket_r": skin.right_socket_faces,
        "mouth_cavity": skin.mouth_faces,
    }
    parts = {
        name: np.setdiff1d(skin.quads[f], np.flatnonzero(outer)) for name, f in linings.items()
    }
    template = replace(
        bare,
        mean=mean,
        polygons=polygons,
        uvs=uvs,
        skin=outer,
        parts={**parts, **assembly.parts},
        expressions=transfer_expressions(assets, skin, assembly, mean),
        description=DESCRIPTION,
    )
    model = build_model(
        template,
        heads,
        components=COMPONENTS,
        features=regions.feature_weights(template),
        importance=regions.importance(template),
    )
    model = with_rounded_jaw(with_sealed_lips(with_true_eyes(model)))
    return with_traits(with_arkit_strengths(model, assets, skin), assets, skin)


def _in_standard_posture(skins: Floats, skin: Skin, bare: MorphableModel) -> Floats:
    """Align everybody on the mean: Frankfort plane level, and the origin between the ears."""
    mean = skins.mean(axis=0)
    at = bare.locate_landmarks(mean)
    _, forward, rise = at["t_l"] - at["or_l"]
    levelled = Rotation.from_euler("x", -np.arctan2(rise, forward))
    mean = levelled.apply(mean - (at["t_l"] + at["t_r"]) / 2)
    outer = np.unique(skin.quads[skin.outer_faces])
    return np.array([best_similarity(s[outer], mean[outer], scaled=False).apply(s) for s in skins])


def write_priors() -> None:
    model = load_model(STARTER_HEAD_PATH)  # not `starter_head`, whose priors are looked up
    arrays: dict[str, Any] = {name: d(model).astype(np.float32) for name, d in DERIVATIONS.items()}
    np.savez(PRECOMPUTED_PATH, **arrays)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=STARTER_HEAD_PATH)
    parser.add_argument("--cache", type=Path, default=Path(__file__).parent.parent / ".cache")
    parser.add_argument("--priors", action="store_true", help="keep the head, and redo its priors")
    parser.add_argument("--traits", action="store_true", help="keep the head, and redo its traits")
    parser.add_argument(
        "--expressions", action="store_true", help="keep the head, and redo its strengthened keys"
    )
    args = parser.parse_args()
    if args.priors:
        write_priors()
        return
    assets = Assets(fetch_wheel(args.cache))
    # A whole build rounds the rest differently from one machine to another.
    is_whole = not (args.traits or args.expressions)
    model = build(assets) if is_whole else load_model(STARTER_HEAD_PATH)
    if args.expressions:
        model = with_arkit_strengths(model, assets, Skin(assets))
    if args.traits:
        model = with_traits(model, assets, Skin(assets))
    save_model(model, args.output, compact=True)
    megabytes = args.output.stat().st_size / 1e6
    print(f"{args.output}: {len(model.mean)} vertices, {megabytes:.1f} MB")
    if args.output == STARTER_HEAD_PATH and is_whole:
        write_priors()


if __name__ == "__main__":
    main()
