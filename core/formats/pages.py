"""Self-contained HTML pages. Whatever is text is escaped here, in one place."""

from collections.abc import Iterable, Sequence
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


def encode_page(title: str, *content: str) -> bytes:
    head = tag(
        "head", Markup('<meta charset="utf-8">'), tag("title", title), tag("style", Markup(_STYLE))
    )
    page = tag("html", head, tag("body", tag("h1", title), *content), lang="en")
    return f"<!doctype html>\n{page}\n".encode(errors="replace")
