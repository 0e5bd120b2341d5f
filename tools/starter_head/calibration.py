"""Tuning a population so that its measurements match published means and spreads."""

import csv
from importlib.resources import files

import numpy as np
from scipy.spatial.distance import cdist

from headmorph.core import MorphableModel
from headmorph.core.geometry.arrays import Floats, lengths
from headmorph.core.model.morphable import landmark_matrix

# The share of a norm's SD left as slack, since our landmarks are not exactly the surveyors'.
SLACK = 0.45
# A published SD includes the error of placing landmarks, which is no part of anybody's face.
SPREAD = 0.92
# The correcting warp is a Gaussian process: (width, SD) in mm of each of its scales.
WARP_SCALES_MM = ((130.0, 8.0), (55.0, 3.0), (24.0, 1.6), (10.0, 0.7))


def calibrate(people: Floats, template: MorphableModel, sex: str) -> Floats:
    """Move each person to the norms' values at the same percentiles, by the gentlest warp."""
    with (files("headmorph.core") / "data" / "norms.csv").open(encoding="utf-8") as table:
        norms = list(csv.DictReader(table))
    keys = [row["measurement"] for row in norms]
    means, spreads = (np.array([row[f"{sex}_{k}"] for row in norms], float) for k in ("mean", "sd"))
    names = list(template.landmarks)
    to_landmarks = landmark_matrix(template, names).toarray()

    def measure(points: Floats) -> Floats:
        return _measure(dict(zip(names, points.swapaxes(0, 1), strict=True)), keys)

    measured = measure(to_landmarks @ people)
    wanted = means + SPREAD * spreads * (measured - measured.mean(axis=0)) / measured.std(axis=0)

    shape = people.mean(axis=0)
    points = to_landmarks @ shape
    nudges = 1e-3 * np.eye(points.size).reshape(-1, *points.shape)
    gradients = ((measure(points + nudges) - measure(points - nudges)) / 2e-3).T
    gradients = gradients.reshape(len(keys), *points.shape)
    squared = cdist(shape, points, "sqeuclidean")
    kernels = [spread**2 * np.exp(-squared / width**2) for width, spread in WARP_SCALES_MM]
    # The finest scale would meet the size of an ear or a skull by raising a point on it.
    is_facial = np.array([row["source"] == "3D Facial Norms" for row in norms])[:, None, None]
    warps = sum(kernels[:-1]) @ gradients + is_facial * (kernels[-1] @ gradients)
    response = np.einsum("mld,nld->mn", gradients, to_landmarks @ warps)
    amounts = np.linalg.solve(response + np.diag((SLACK * spreads) ** 2), (wanted - measured).T)
    return people + np.tensordot(amounts.T, warps, 1)


def _measure(points: dict[str, Floats], keys: list[str]) -> Floats:
    def point(name: str, side: str) -> Floats:
        return points[name if name in points else f"{name}_{side}"]

    def distance(key: str) -> Floats:
        if key == "head-height":
            return (points["v"] - (points["t_l"] + points["t_r"]) / 2)[:, 2]
        first, second = key.split("-")
        sides = [("l", "r")] if first == second else [("l", "l"), ("r", "r")]
        gaps = [point(first, a) - point(second, b) for a, b in sides]
        return lengths(np.array(gaps)).mean(axis=0)

    return np.column_stack([distance(key) for key in keys])
