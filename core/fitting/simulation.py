"""Simulated scans with known truth, for the demo, the tests and the benchmarks."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ..geometry import Floats, Mesh, Polygons, Similarity, lengths, subdivide
from ..model import MorphableModel
from .anatomy import anatomy_of


@dataclass(frozen=True)
class SimulatedScan:
    mesh: Mesh
    true_shape: Floats  # (V, 3) the person, in the model's frame and topology
    pose: Similarity  # from there to the scan


def simulate_scan(
    model: MorphableModel,
    rng: np.random.Generator,
    *,
    noise: float = 0.2,
    hole_count: int = 7,
    mm_per_unit: float = 1.0,
) -> SimulatedScan:
    """A random member of the model's population, rough by `noise` mm, holed and randomly posed."""
    anatomy, person = anatomy_of(model), model.sample(rng)
    # Ripples in space take the person outside what the model can express exactly.
    person = person + 0.15 * np.sin(person @ rng.normal(0, 0.08, (3, 8))) @ rng.normal(size=(8, 3))
    points, triangles = subdivide(person, anatomy.triangles)
    points, triangles = subdivide(points, triangles)
    centres = points[triangles].mean(axis=1)
    whole = np.ones(len(triangles), bool)
    chances = anatomy.areas * anatomy.focus
    for vertex in rng.choice(len(person), hole_count, p=chances / chances.sum()):
        whole &= lengths(centres - person[vertex]) > rng.uniform(6.0, 14.0)
    used, triangles = np.unique(triangles[whole], return_inverse=True)
    # Noise as large as the lids' tiny triangles would crumple them, as no scanner does.
    waves = np.sin(points[used] @ rng.normal(0, 0.7, (3, 32))) @ rng.normal(size=(32, 3)) / 4.0
    rotation = Rotation.from_quat(rng.normal(size=4)).as_matrix()
    pose = Similarity(1.0 / mm_per_unit, rotation, rng.normal(0, 300, 3) / mm_per_unit)
    polygons = Polygons.uniform(triangles.reshape(-1, 3))
    return SimulatedScan(Mesh(pose.apply(points[used] + noise * waves), polygons), person, pose)


def demo_scan(model: MorphableModel) -> SimulatedScan:
    """The scan that the command's demo and the add-on's both offer."""
    return simulate_scan(model, np.random.default_rng(3))
