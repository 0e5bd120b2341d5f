"""Meshes, closest points, Laplacians, RBFs and robust weights. Knows nothing about heads."""

from .arrays import Bools, Floats, Ints, dot, frozen, lengths, smoothstep, unit
from .closest import Surface, closest_weights
from .clouds import (
    at_most,
    cell_means,
    local_planes,
    neighbourhoods,
    point_tree,
    strays,
    thinned,
    voxel_cells,
)
from .creases import Creases
from .following import following_weights, resting_places
from .graph import (
    adjacency,
    edge_distances,
    factorise,
    harmonic_extension,
    laplacian,
    nearest_sources,
    neighbour_mean,
    on_border,
)
from .images.cameras import Camera, pose_from_image
from .images.raster import rasterise
from .images.shading import CLAY, View, shade
from .implicit import ImplicitSurface
from .mesh import (
    Mesh,
    Polygons,
    area_vectors,
    directed_edges,
    edge_codes,
    interpolation_matrix,
    sample_triangles,
    subdivide,
    vertex_areas,
    vertex_normals,
)
from .operators import bending, gradient_matrix, stiffness_matrix
from .patches import Patches, patch_batches, robust_patches
from .rbf import Multiquadric
from .sections import section_path
from .subdivision import Subdivision, carried, subdivisions
from .transforms import Similarity, best_similarity, linear_map, similarity_jacobian

__all__ = [
    "CLAY",
    "Bools",
    "Camera",
    "Creases",
    "Floats",
    "ImplicitSurface",
    "Ints",
    "Mesh",
    "Multiquadric",
    "Patches",
    "Polygons",
    "Similarity",
    "Subdivision",
    "Surface",
    "View",
    "adjacency",
    "area_vectors",
    "at_most",
    "bending",
    "best_similarity",
    "carried",
    "cell_means",
    "closest_weights",
    "directed_edges",
    "dot",
    "edge_codes",
    "edge_distances",
    "factorise",
    "following_weights",
    "frozen",
    "gradient_matrix",
    "harmonic_extension",
    "interpolation_matrix",
    "laplacian",
    "lengths",
    "linear_map",
    "local_planes",
    "nearest_sources",
    "neighbour_mean",
    "neighbourhoods",
    "on_border",
    "patch_batches",
    "point_tree",
    "pose_from_image",
    "rasterise",
    "resting_places",
    "robust_patches",
    "sample_triangles",
    "section_path",
    "shade",
    "similarity_jacobian",
    "smoothstep",
    "stiffness_matrix",
    "strays",
    "subdivide",
    "subdivisions",
    "thinned",
    "unit",
    "vertex_areas",
    "vertex_normals",
    "voxel_cells",
]
