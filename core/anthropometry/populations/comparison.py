"""Comparing groups, as a table and as a page of charts (Zhang and Prakash, section 9.1)."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...formats import Cell, FilePath, Markup, encode_table, pages, tag, write_files
from ...runtime import HeadMorphError
from ..definitions import FEATURES, Measurement, catalogue
from .groups import Group

FILE_NAMES = ("comparison.csv", "comparison.html")
_LABEL_WIDTH, _AXIS_WIDTH, _FIGURE_WIDTH = 210.0, 400.0, 130.0
_LINE_HEIGHT = 14.0
_EXPLANATION = (
    "A dot is a group's mean, and its bar spans one standard deviation to each side. Each row has "
    "its own scale, so read the overlap of the bars, not their length."
)


def write_comparison(groups: Sequence[Group], folder: FilePath) -> None:
    """Write comparison.csv and comparison.html, which compare the `groups`, in `folder`.

    Differences are from the first group, in mm or degrees. Raises HeadMorphError if there are fewer
    than two groups, if two have one name, or if a file cannot be written.
    """
    names = [group.name for group in groups]
    if len(groups) < 2:
        raise HeadMorphError(f"A comparison needs two or more groups, and got {len(groups)}.")
    if len(set(names)) < len(names):
        raise HeadMorphError(
            f"Two groups are named '{max(names, key=names.count)}'. Label them apart."
        )
    known = [m for key, m in catalogue().items() if any(key in group.means for group in groups)]
    contents = (encode_table(_rows(groups, known)), _page(groups, known))
    write_files({Path(folder) / name: c for name, c in zip(FILE_NAMES, contents, strict=True)})


def _rows(groups: Sequence[Group], measurements: list[Measurement]) -> list[list[Cell]]:
    rows: list[list[Cell]] = [
        [
            "group",
            "feature",
            "measurement",
            "label",
            "unit",
            "count",
            "mean",
            "sd",
            "difference",
            "effect size",
        ]
    ]
    first = groups[0]
    for measurement in measurements:
        key = measurement.key
        for group in (group for group in groups if key in group.means):
            difference = effect = None
            if group is not first and key in first.means:
                difference = group.means[key] - first.means[key]
                pooled = float(np.hypot(group.deviations[key], first.deviations[key]) / np.sqrt(2))
                effect = difference / pooled if pooled else None
            figures = [
                (group.counts or {}).get(key),
                group.means[key],
                group.deviations[key],
                difference,
                effect,
            ]
            rows.append(
                [
                    group.name,
                    measurement.feature,
                    key,
                    measurement.label,
                    measurement.unit,
                    *figures,
                ]
            )
    return rows


def _page(groups: Sequence[Group], measurements: list[Measurement]) -> bytes:
    legend = pages.legend(
        f"{group.name} ({max(group.counts.values())})" if group.counts else group.name
        for group in groups
    )
    sections = [tag("p", _EXPLANATION)]
    for feature in FEATURES:
        own = [measurement for measurement in measurements if measurement.feature == feature]
        if own:
            sections += [tag("h2", feature.title()), legend, _chart(groups, own)]
    return pages.encode_page("Comparison of groups", *sections)


def _chart(groups: Sequence[Group], measurements: list[Measurement]) -> Markup:
    width, height = _LABEL_WIDTH + _AXIS_WIDTH + _FIGURE_WIDTH, _LINE_HEIGHT * (len(groups) + 0.8)
    rows = [
        tag(
            "g",
            tag("rect", width=width, height=height, fill="#fff" if index % 2 else "#f3f4f6"),
            tag(
                "text",
                f"{measurement.label} ({measurement.key})"
                if len(measurement.key) < 10
                else measurement.label,
                x=6,
                y=height / 2 + 4,
            ),
            *_bars(groups, measurement),
            transform=f"translate(0 {index * height:.1f})",
        )
        for index, measurement in enumerate(measurements)
    ]
    return pages.drawing(width, height * len(rows), *rows)


def _bars(groups: Sequence[Group], measurement: Measurement) -> list[Markup]:
    key = measurement.key
    spans = {
        index: group.means[key] + group.deviations[key] * np.array([-1.0, 0.0, 1.0])
        for index, group in enumerate(groups)
        if key in group.means
    }
    low, high = np.min([*spans.values()]) - 0.05, np.max([*spans.values()]) + 0.05
    marks = []
    for index, span in spans.items():
        left, middle, right = (
            _LABEL_WIDTH + (_AXIS_WIDTH - 20) * (span - low) / (high - low)
        ).tolist()
        level, colour = _LINE_HEIGHT * (index + 0.9), pages.colour(index)
        figure = f"{span[1]:.1f} \N{PLUS-MINUS SIGN} {span[2] - span[1]:.1f} {measurement.unit}"
        marks += [
            tag("line", x1=left, x2=right, y1=level, y2=level, stroke=colour, stroke_width=2),
            tag("circle", tag("title", groups[index].name), cx=middle, cy=level, r=4, fill=colour),
            tag("text", figure, x=_LABEL_WIDTH + _AXIS_WIDTH, y=level + 4, fill=colour),
        ]
    return marks
