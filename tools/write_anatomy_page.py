"""Write docs/anatomy.md from the package's data: tools/run python tools/write_anatomy_page.py"""

from collections.abc import Iterable, Sequence
from pathlib import Path

from headmorph.core import measure, starter_head
from headmorph.core.anthropometry.definitions import FEATURES, Measurement, catalogue
from headmorph.core.data import shipped_table

PAGE = Path(__file__).resolve().parent.parent / "docs/anatomy.md"

_LANDMARKS = """\
<!-- Written by tools/write_anatomy_page.py from core/data. Edit those instead. -->
# Landmarks and measurements

## Landmarks

The {count} landmarks follow Farkas. A paired one ends in `_l` or `_r`, for the subject's own side.
They are model-labelled, from close-up renders of the front and the side. The bony ones (`go`, `zy`,
`or`, `os`, `n`) and the hairline (`tr`) are estimates on a surface with no bones or hair.
"""
_MEASUREMENTS = """\
## Measurements

The {count} measurements are taken with the Frankfort plane level. A paired landmark with no side
stands for each side in turn, and the results are averaged; `_m` is the middle of a pair. *Out* is
away from the midline. The values are those of the starter head's mean, which is artist-made.
"""
_DEFINITIONS = {
    "distance": "{points}, straight",
    "axial": "{points}, along *{axes[0]}*",
    "arc": "{points}, along the skin",
    "angle": "{points}, in the *{axes[0]}*-*{axes[1]}* plane",
    "inclination": "{points}, from *{axes[0]}* towards *{axes[1]}*",
}


def page() -> str:
    model = starter_head()
    values = measure(model, model.mean)
    landmarks = [
        (
            f"`{row['name']}`",
            ", ".join(filter(None, [row["full_name"], *row["other_names"].split(";")])),
            row["paired"],
            row["place"],
        )
        for row in shipped_table("landmarks")
    ]
    parts = [
        _LANDMARKS.format(count=len(model.landmarks)),
        _table(("Name", "Also understood", "Paired", "Where"), landmarks),
        _MEASUREMENTS.format(count=len(catalogue())),
    ]
    for feature in FEATURES:
        rows = [
            (f"`{key}`", item.label, _definition(item), f"{values[key]:z.0f} {item.unit}")
            for key, item in catalogue().items()
            if item.feature == feature
        ]
        parts += [f"### {feature.title()}\n", _table(("Key", "Label", "Taken", "Value"), rows)]
    return "\n".join(parts)


def _definition(item: Measurement) -> str:
    points = " to ".join(f"`{point}`" for point in item.points)
    return _DEFINITIONS[item.kind].format(points=points, axes=item.axes)


def _table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (titles, ["---"] * len(titles), *rows))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
