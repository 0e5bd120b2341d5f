"""Self-contained HTML pages. Whatever is text is escaped here, in one place."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 52em; margin: 2em auto; padding: 1em }
svg { max-width: 100%; height: auto; font-size: 12px }
table { border-collapse: collapse; margin: 0.5em 0 }
th, td { padding: 0.15em 0.8em; text-align: right; border-bottom: 1px solid #ddd }
th:first-child, td:first-child { text-align: left }
"""


class Markup(str):
    """HTML that `tag` made, as opposed to text."""


def tag(name: str, *content: str, **attributes: object) -> Markup:
    """An element. An underscore in an attribute's name stands for a hyphen."""
    texts = {key: f"{v:.1f}" if isinstance(v, float) else str(v) for key, v in attributes.items()}
    settings = "".join(f' {key.replace("_", "-")}="{escape(text)}"' for key, text in texts.items())
    inner = "".join(part if isinstance(part, Markup) else escape(part) for part in content)
    return Markup(f"<{name}{settings}>{inner}</{name}>")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def legend(names: Iterable[str]) -> Markup:
    dots = (
        tag(
            "span",
            tag("span", "\N{BLACK CIRCLE} ", style=f"color:{colour(i)}"),
            f"{name}\N{EM SPACE}",
        )
        for i, name in enumerate(names)
    )
    return tag("p", *dots)


def table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> Markup:
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("table", tag("tr", *(tag("th", title) for title in titles)), *body)


def line_chart(values: Sequence[float], across: str) -> Markup:
    """Values at 0, 1, 2 and so on."""
    width, height, margin = 560.0, 200.0, 44.0
    top, last = 1.05 * max(values) or 1.0, max(len(values) - 1, 1)
    marks = []
    for share in (0.0, 0.25, 0.5, 0.75, 1.0):
        level, count = 8.0 + height * (1.0 - share / 1.05), round(share * last)
        marks += [
            tag("line", x1=margin, x2=margin + width, y1=level, y2=level, stroke="#ddd"),
            tag("text", f"{share * top / 1.05:.3g}", x=margin - 6, y=level + 4, text_anchor="end"),
            tag(
                "text",
                str(count),
                x=margin + width * count / last,
                y=height + 24,
                text_anchor="middle",
            ),
        ]
    points = (
        f"{margin + width * i / last:.1f},{8 + height * (1 - v / top):.1f}"
        for i, v in enumerate(values)
    )
    line = tag("polyline", points=" ".join(points), fill="none", stroke=colour(0), stroke_width=2)
    title = tag("text", across, x=margin + width / 2, y=height + 40, text_anchor="middle")
    return drawing(width + margin + 20, height + 46, *marks, line, title)


def bar_chart(values: Mapping[str, float], unit: str) -> Markup:
    marks, top = [], max(values.values()) or 1.0
    for index, (name, value) in enumerate(values.items()):
        length, level = 420.0 * value / top, 24.0 * index
        marks += [
            tag("text", name, x=0, y=level + 14),
            tag("rect", x=90, y=level, width=length, height=18, fill=colour(index)),
            tag("text", f"{value:.1f} {unit}", x=96 + length, y=level + 14),
        ]
    return drawing(620.0, 24.0 * len(values), *marks)


def drawing(width: float, height: float, *marks: Markup) -> Markup:
    return tag(
        "svg", *marks, width=width, height=height, viewBox=f"0 0 {width} {height}", role="img"
    )


def encode_page(title: str, *content: str) -> bytes:
    head = tag(
        "head", Markup('<meta charset="utf-8">'), tag("title", title), tag("style", Markup(_STYLE))
    )
    page = tag("html", head, tag("body", tag("h1", title), *content), lang="en")
    return f"<!doctype html>\n{page}\n".encode(errors="replace")
