"""Warnings: a sentence for people, with a code for programs."""

from collections.abc import Iterable, Sequence
from enum import StrEnum, auto


class Code(StrEnum):
    """A released code keeps its meaning. docs/formats.md lists them."""

    DOUBTFUL_FIT = auto()
    UNUSUAL_SHAPE = auto()
    LOW_COVERAGE = auto()
    UNEXPLAINED_SURFACE = auto()
    SEVERAL_HEADS = auto()
    ASSUMED_SIZE = auto()
    UNUSUAL_SIZE = auto()
    NON_FINITE_POINTS = auto()
    BLANK_POINTS = auto()
    EXPRESSION_REMOVED = auto()
    LANDMARK_UNKNOWN = auto()
    LANDMARK_MISSED = auto()
    LANDMARK_SIDES_SWAPPED = auto()
    LANDMARK_FRAME_CHANGED = auto()
    OPTION_IGNORED = auto()
    MEASUREMENT_UNMET = auto()
    DRAG_LIMITED = auto()
    POPULATION_BIASED = auto()
    NO_FACE = auto()
    RARE_VERTICES = auto()
    EXAMPLE_REJECTED = auto()
    UNUSABLE_FILE = auto()
    OVERLAPPING_UVS = auto()
    PARTS_NOT_PAINTED = auto()
    PART_MISSING = auto()
    AGE_GUESSED = auto()
    WORSE_THAN_START = auto()
    TABLE_AMENDED = auto()
    UNCERTAIN_FEATURE = auto()
    UNUSED_COLOURS = auto()
    COLOUR_PROFILE_IGNORED = auto()
    NO_DETECTOR = auto()
    DIFFERENT_PEOPLE = auto()
    HIDDEN_SKIN = auto()
    POOR_LIGHT = auto()
    CORRECTION_UNMET = auto()
    OTHER = auto()


# Those which say that a fit may be wrong, rather than only incomplete.
DOUBTS = (Code.DOUBTFUL_FIT, Code.UNUSUAL_SHAPE)
# Version 0.1.0 stored a fit's sentences with no codes. They began so, and can no longer change.
_FIRST_RELEASE = {
    "The fit is doubtful: its shape": Code.UNUSUAL_SHAPE,
    "The fit is doubtful": Code.DOUBTFUL_FIT,
    "The scan covers only": Code.LOW_COVERAGE,
    "The scan is in no usual unit": Code.ASSUMED_SIZE,
    "In the unit given": Code.UNUSUAL_SIZE,
    "Ignored landmarks": Code.LANDMARK_UNKNOWN,
    "Ignored": Code.NON_FINITE_POINTS,
    "Landmark '": Code.LANDMARK_MISSED,
    "The landmarks had left and right": Code.LANDMARK_SIDES_SWAPPED,
    "The landmarks were in another frame": Code.LANDMARK_FRAME_CHANGED,
}


class Notice(str):
    """A warning, which is a string with a `code`.

    The string is its `sentence`, which is for people and may be reworded. The code, such as
    "low_coverage", keeps its meaning, so a program should test that.
    """

    code: str

    def __new__(cls, code: str, sentence: str) -> "Notice":
        notice = super().__new__(cls, sentence)
        notice.code = str(code)
        return notice

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return Notice, (self.code, str(self))


def ignored_option(name: str, reason: str) -> Notice:
    return Notice(Code.OPTION_IGNORED, f"{name} was ignored: {reason}.")


def stored_form(notices: Iterable[Notice]) -> dict[str, list[str]]:
    """The two lists of a report or a header."""
    kept = list(notices)
    return {"warnings": list(kept), "codes": [notice.code for notice in kept]}


def restored_notices(sentences: Sequence[str], codes: Sequence[str] | None) -> tuple[Notice, ...]:
    codes = [_first_release_code(s) for s in sentences] if codes is None else codes
    return tuple(Notice(*pair) for pair in zip(codes, sentences, strict=True))


def _first_release_code(sentence: str) -> Code:
    return next(
        (c for start, c in _FIRST_RELEASE.items() if sentence.startswith(start)), Code.OTHER
    )
