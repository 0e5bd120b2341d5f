"""A page of plots on how good a model is."""

from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from ..formats import FilePath, encode_model, pages, tag, write_files
from ..geometry import Floats, at_most
from ..model import held_out_errors, principal_scores, unit_name
from .building import Build
from .regularisation import compare_regularisation

_MOST_EXAMPLES = 300  # in the plots, whose time grows with their cube
_DRAWS = 200  # random heads: specificity is then good to a few per cent


def write_quality_page(build: Build, path: FilePath, source_bytes: int = 0) -> None:
    """Write an HTML page to `path` that shows how good the model of a `build` is.

    `source_bytes` is the size of the files that the model was made from. Raises HeadMorphError if
    the page cannot be written.
    """
    write_files(
        {Path(path): encode_quality_page(build, len(encode_model(build.model)), source_bytes)}
    )


def encode_quality_page(build: Build, model_bytes: int, source_bytes: int) -> bytes:
    model, held_out = build.model, build.held_out
    shapes = build.shapes[at_most(_MOST_EXAMPLES, len(build.shapes), np.random.default_rng(0))]
    errors = (
        {}
        if held_out is None
        else {"this model": held_out.error, "the starting model": held_out.starting_error}
    )
    facts = [
        ("Examples", f"{len(build.shapes)}"),
        ("Their unit", unit_name(build.mm_per_unit)),
        ("Vertices", f"{len(model.mean):,}"),
        ("Components", f"{model.component_count}"),
        ("Effective degrees of freedom", f"{model.degrees_of_freedom:.1f}"),
        ("Noise, by cross-validation", f"{np.sqrt(model.noise_variance):.2f} mm"),
        *(
            (f"Held-out error of {name}", f"{mm:.2f} mm")
            for name, mm in errors.items()
            if mm is not None
        ),
        ("Model file", f"{model_bytes / 1e6:.1f} MB"),
        *([("Its sources", f"{source_bytes / 1e6:.1f} MB")] if source_bytes else []),
    ]
    sections = [pages.table(("", ""), facts), *(tag("p", note) for note in build.warnings)]
    compactness = 100.0 * np.cumsum([0.0, *model.variances]) / max(model.variances.sum(), 1e-30)
    plots = [
        ("Compactness", "The share of the variance in the first components, in %.", compactness)
    ]
    if len(shapes) > 2:
        sections += _regularisation(build)
        plots += [
            (
                "Generalisation",
                "The RMS distance in mm of held-out examples from a model of the others.",
                np.sqrt(3.0 * held_out_errors(shapes)),
            ),
            (
                "Specificity",
                "The RMS distance in mm of a random shape from the nearest example.",
                _specificity(shapes.astype(float)),
            ),
        ]
    for title, meaning, values in plots:
        sections += [
            tag("h2", title),
            tag("p", meaning),
            pages.line_chart(values.tolist(), "components"),
        ]
    if source_bytes:
        sizes = {"The model": model_bytes / 1e6, "Its sources": source_bytes / 1e6}
        sections += [tag("h2", "Size"), pages.bar_chart(sizes, "MB")]
    return pages.encode_page(
        "Quality of the model", *sections, tag("h2", "Examples"), tag("p", ", ".join(build.names))
    )


def _regularisation(build: Build) -> list[pages.Markup]:
    both = compare_regularisation(build.model, build.shapes)
    rows = [
        (title, *(f"{getattr(own, name):.2f}" for own in both))
        for name, title in (
            ("degrees_of_freedom", "Effective degrees of freedom"),
            ("variance", "Total variance, in square mm for each vertex"),
            ("error", "Held-out error in mm, where 54% is hidden"),
        )
    ]
    said = (
        "A plain PCA of the examples, and the same with the model's noise. Neighbouring vertices "
        "share that noise, so it is raised here until it predicts best, as in completing a head."
    )
    return [tag("h2", "Regularisation"), tag("p", said), pages.table(("", "Without", "With"), rows)]


def _specificity(shapes: Floats) -> Floats:
    """Distances are the same among the examples' scores as among their vertices."""
    energies, scores = principal_scores((shapes - shapes.mean(axis=0)).reshape(len(shapes), -1))
    examples, count = scores * np.sqrt(energies), len(shapes)
    draws = np.random.default_rng(0).standard_normal((_DRAWS, count)) * np.sqrt(
        energies / (count - 1)
    )
    nearest = [
        cdist(draws * (np.arange(count) < kept), examples).min(axis=1).mean()
        for kept in range(count)
    ]
    return np.array(nearest) / np.sqrt(shapes.shape[1])
