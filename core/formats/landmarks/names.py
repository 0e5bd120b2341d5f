"""What people call landmarks: Farkas's abbreviations, full names, and numbers in a known order."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache

from ...data import shipped_table
from ...runtime import HeadMorphError

# Those of iBUG's 68 points that are Farkas's too, counted from 1.
_IBUG = {9: "gn", 28: "se", 31: "prn", 32: "sbal_r", 34: "sn", 36: "sbal_l"}
_IBUG |= {37: "ex_r", 40: "en_r", 43: "en_l", 46: "ex_l"}
_IBUG |= {49: "ch_r", 51: "cph_r", 52: "ls", 53: "cph_l", 55: "ch_l", 58: "li", 63: "sto"}
_SEVEN = ("ex_r", "en_r", "en_l", "ex_l", "prn", "ch_r", "ch_l")
_ORDERS = {
    68: ("iBUG's order", _IBUG),
    51: ("iBUG's order less the jaw", {n - 17: name for n, name in _IBUG.items() if n > 17}),
    7: (f"the order {', '.join(_SEVEN)}", dict(enumerate(_SEVEN, start=1))),
}
_SIDES = {"l": ("l", "left"), "r": ("r", "right")}


@dataclass(frozen=True)
class Naming:
    known: dict[str, str]  # from the model's name to the one that was given
    unknown: list[str]
    order: str = ""  # what numbered points were taken to be in


def recognise(given: Collection[str], names: Collection[str]) -> Naming:
    """Which of a model's `names` each of those `given` stands for."""
    spelling = {name.lower(): name for name in names}
    meant = {
        name: spelling.get(name.lower()) or spelling.get(_spellings().get(_plain(name), ""))
        for name in given
    }
    numbers = None if any(meant.values()) else _numbers(given)
    if numbers:
        order, by_number = _order_of(numbers)
        known = {by_number[n]: name for name, n in numbers.items() if by_number.get(n) in names}
        return Naming(known, [], order)
    known = {}
    for name, ours in meant.items():
        if ours and known.setdefault(ours, name) != name:
            raise HeadMorphError(f"'{known[ours]}' and '{name}' are both '{ours}'. Remove one.")
    return Naming(known, [name for name in given if not meant[name]])


def plain_name(name: str) -> str:
    """As an artist would say it, with the subject's own side. An unknown one stays as it is."""
    stem, _, side = name.partition("_")
    plain = _plain_names().get(stem)
    if plain is None or side not in ("", *_SIDES):
        return name
    return f"{plain.capitalize()}, {_SIDES[side][1]}" if side else plain.capitalize()


@cache
def _plain_names() -> dict[str, str]:
    return {row["name"]: row["plain_name"] for row in shipped_table("landmarks")}


def other_side(name: str) -> str:
    """The name of a landmark's mirror image: its own, on the midline."""
    return re.sub("_([lr])$", lambda side: "_r" if side[1] == "l" else "_l", name)


def _numbers(given: Collection[str]) -> dict[str, int] | None:
    """Each one's place from 1, if all are alike but for a number, as in F-1 or S000."""
    parts = [re.fullmatch(r"(.*?)(\d{1,9})", name) for name in given]
    if not all(parts) or len({part[1] for part in parts if part}) != 1:
        return None
    numbers = {part[0]: int(part[2]) for part in parts if part}
    return {name: number + (0 in numbers.values()) for name, number in numbers.items()}


def _order_of(numbers: Mapping[str, int]) -> tuple[str, dict[int, str]]:
    last = 68 if "ibug" in next(iter(numbers)).lower() else max(numbers.values())
    if last not in _ORDERS:
        raise HeadMorphError(
            f"The {last} landmarks are numbered, not named, and only sets of 68 or 51 (iBUG) or "
            f"of 7 ({', '.join(_SEVEN)}) have a known order. Give their names."
        )
    return _ORDERS[last]


def _plain(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.lower())


@cache
def _spellings() -> dict[str, str]:
    spellings: dict[str, str] = {}
    # Where two readings collide, a midline name wins, and then a side written last.
    rows = sorted(shipped_table("landmarks"), key=lambda row: row["paired"] == "no")
    for pattern in ("{side}{word}", "{word}{side}"):
        for row in rows:
            words = [row["name"], row["full_name"], *filter(None, row["other_names"].split(";"))]
            for word in map(_plain, words):
                if row["paired"] == "no":
                    spellings[word] = row["name"]
                    continue
                for side, ways in _SIDES.items():
                    forms = [pattern.format(side=way, word=word) for way in ways]
                    spellings |= dict.fromkeys(forms, f"{row['name']}_{side}")
    # A paired name needs its side, even where it seems to have one: "sbal" is no "sba_l".
    sideless = {row["name"] for row in rows if row["paired"] == "yes"}
    return {key: name for key, name in spellings.items() if key not in sideless}
