"""A take of Epic's Live Link Face, from the CSV that it records."""

import re
from dataclasses import dataclass, replace
from itertools import dropwhile
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from ..geometry import Floats
from ..runtime import HeadMorphError, Notice, brief_repr
from .files import FilePath, read_text, write_files
from .tables import as_number, split_rows

_TIMECODE = re.compile(r"(\d+):(\d+):(\d+)[:;](\d+(?:[.,]\d+)?)")
_RATES = (24, 25, 30, 48, 50, 60, 120)  # frames a second, of which the file names none
_USUAL_RATE, _DAY = 60, 86400.0
_TURNS = ("yaw", "pitch", "roll")
# The signs that make a column's radians a turn to the character's left, a nod, and a lean to its
# right. The app names the eyes' turns from the other side: RightEyeYaw sets EyeLookInLeft.
_PARTS = {
    "head": ("head", (-1.0, -1.0, 1.0)),
    "eye.L": ("righteye", (-1.0, 1.0, 0.0)),
    "eye.R": ("lefteye", (-1.0, 1.0, 0.0)),
}
# It names these from the other side too: its MouthRight comes with its MouthSmileLeft.
_CROSSED = ("mouthleft", "mouthright", "jawleft", "jawright")
_SIDES = {"left": "right", "right": "left", ".L": ".R", ".R": ".L"}
_LONGEST_SECONDS = 4 * 3600.0  # a longer take has a wrong timecode in it


def _paired(*stems: str) -> list[str]:
    return [stem + side for stem in stems for side in ("Left", "Right")]


_EYE_MOTIONS = ("Blink", "LookDown", "LookIn", "LookOut", "LookUp", "Squint", "Wide")
_KEY_COLUMNS = (
    *(f"Eye{motion}{side}" for side in ("Left", "Right") for motion in _EYE_MOTIONS),
    *(f"Jaw{motion}" for motion in ("Forward", "Right", "Left", "Open")),
    *(f"Mouth{motion}" for motion in ("Close", "Funnel", "Pucker", "Right", "Left")),
    *_paired("MouthSmile", "MouthFrown", "MouthDimple", "MouthStretch"),
    *(f"Mouth{motion}{lip}" for motion in ("Roll", "Shrug") for lip in ("Lower", "Upper")),
    *_paired("MouthPress", "MouthLowerDown", "MouthUpperUp", "BrowDown"),
    *("BrowInnerUp", *_paired("BrowOuterUp"), "CheekPuff"),
    *(*_paired("CheekSquint", "NoseSneer"), "TongueOut"),
)


@dataclass(frozen=True, eq=False)
class Take:
    """A performance: the weights of the expression keys and the turns of the head, over time.

    Attributes:
        times: The (N,) seconds from its start, which rise.
        weights: The (N,) weights of each expression, by its name in lower case.
        turns: The N rotations of "head", "eye.L" and "eye.R", in the head's frame.
        skipped: The number of rows in which the face was lost, or which were cut short.
        warnings: What may be wrong with a capture.
    """

    times: Floats
    weights: dict[str, Floats]
    turns: dict[str, Rotation]
    skipped: int
    warnings: tuple[Notice, ...] = ()

    __repr__ = brief_repr

    def mirrored(self) -> "Take":
        """With left and right exchanged."""
        turns = {
            _opposite(name): Rotation.from_rotvec(turn.as_rotvec() * [1.0, -1.0, -1.0])
            for name, turn in self.turns.items()
        }
        weights = {_opposite(name): own for name, own in self.weights.items()}
        return replace(self, weights=weights, turns=turns)


def read_take(path: FilePath) -> Take:
    """Return the Take in the CSV of Live Link Face at `path`.

    Every left and right in the take is the character's own. Raises HeadMorphError, with the line at
    fault, if the file is not such a take.
    """
    header, rows = _table(path)
    names = [_opposite(n) if n in _CROSSED else n for n in map(_plain, header)]
    has_count = names[1] == "blendshapecount"
    whole = [
        (number, cells)
        for number, cells in rows
        if cells[-1] and not (has_count and as_number(cells[1]) == 0)
    ]
    if not whole:
        for number, cells in rows:
            if any(map(as_number, cells[2:])) and not cells[-1]:
                raise HeadMorphError(
                    f"{path} has no whole frame: line {number} has no {header[cells.index('')]}. "
                    "Fill that column, or remove it."
                )
        raise HeadMorphError(f"{path} has no frame with a face in it. Record the take again.")
    table = np.array([_numbers(path, number, cells, header) for number, cells in whole])
    times = _seconds(table[:, :4])
    if times.max() > _LONGEST_SECONDS:
        line = whole[int(np.argmax(times > _LONGEST_SECONDS))][0]
        raise HeadMorphError(f"{path}, line {line}: the timecode jumps by hours. Split the take.")
    is_later = times > np.append(-1.0, np.maximum.accumulate(times)[:-1])
    columns = dict(zip(names[1:], table[is_later, 4:].T, strict=True))
    columns.pop("blendshapecount", None)
    turns = {}
    for part, (prefix, signs) in _PARTS.items():
        if any(prefix + turn in columns for turn in _TURNS):
            angles = [columns.pop(prefix + turn, np.zeros(is_later.sum())) for turn in _TURNS]
            turns[part] = Rotation.from_euler("ZXY", np.column_stack(angles) * signs * [1, 1, -1])
    return Take(times[is_later], columns, turns, len(rows) - int(is_later.sum()))


def write_take(take: Take, path: FilePath) -> None:
    """Write a `take` to `path` as a CSV in Live Link Face's columns, which `read_take` reads.

    A key or a turn that the take lacks is 0. Raises HeadMorphError if the file cannot be written.
    """
    write_files({Path(path): encode_take(take)})


def encode_take(take: Take) -> bytes:
    """Its timecodes count 60 frames a second, with thousandths of a frame for any other rate."""
    names = (_opposite(n) if n in _CROSSED else n for n in map(_plain, _KEY_COLUMNS))
    columns = [take.weights.get(name, 0.0 * take.times) for name in names]
    for part in ("head", "eye.R", "eye.L"):
        turns = take.turns.get(part, Rotation.identity(len(take.times)))
        columns += list((turns.as_euler("ZXY") * _PARTS[part][1] * [1, 1, -1]).T)
    titles = [
        *_KEY_COLUMNS,
        *(p + t.title() for p in ("Head", "LeftEye", "RightEye") for t in _TURNS),
    ]
    lines = [",".join(["Timecode", "BlendshapeCount", *titles])]
    ticks = np.rint(1000 * _USUAL_RATE * take.times).astype(np.int64).tolist()
    for tick, row in zip(ticks, np.column_stack(columns).round(6) + 0.0, strict=True):
        seconds, frame = divmod(tick, 1000 * _USUAL_RATE)
        timecode = (
            f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}:{frame / 1000:06.3f}"
        )
        lines.append(",".join([timecode, str(len(titles)), *(f"{value:.6f}" for value in row)]))
    return ("\n".join(lines) + "\n").encode()


def _plain(title: str) -> str:
    return title.lower().replace(" ", "")


def _opposite(name: str) -> str:
    return re.sub(r"(left|right|\.L|\.R)$", lambda found: _SIDES[found[0]], name)


def _table(path: FilePath) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The header from Timecode on, and each later row's line number and cell for every title.

    A column with no title is left out, such as a trailing comma makes, and so is a repeated header.
    """
    rows = split_rows(read_text(path))
    first, titles = next(
        ((number, cells) for number, cells in rows if "timecode" in map(str.lower, cells)), (0, [])
    )
    named = (place for place, title in enumerate(titles) if title)
    places = list(dropwhile(lambda place: titles[place].lower() != "timecode", named))
    if len(places) < 2:
        raise HeadMorphError(
            f"{path} is not a Live Link Face take: it has no Timecode with columns after it. "
            "Record in the app's ARKit mode, and choose the take's .csv."
        )
    return [titles[place] for place in places], [
        (number, [cells[place] if place < len(cells) else "" for place in places])
        for number, cells in rows
        if number > first and cells != titles
    ]


def _numbers(path: FilePath, line: int, cells: list[str], header: list[str]) -> list[float]:
    """The timecode's four, and then the others."""
    timecode = _TIMECODE.fullmatch(cells[0])
    if timecode is None:
        raise HeadMorphError(f"{path}, line {line}: '{cells[0]}' is not a timecode HH:MM:SS:FF.")
    numbers = []
    for name, cell in zip(
        [*header[:1] * 4, *header[1:]], [*timecode.groups(), *cells[1:]], strict=False
    ):
        if (number := as_number(cell)) is None:
            raise HeadMorphError(f"{path}, line {line}: {name} is '{cell}', not a number.")
        numbers.append(number)
    return numbers


def _seconds(timecodes: Floats) -> Floats:
    """From (N, 4) hours, minutes, seconds and frames. The frames' rate shows as a second ends."""
    seconds, frames = timecodes[:, :3] @ [3600.0, 60.0, 1.0], timecodes[:, 3]
    seconds += _DAY * np.cumsum(np.diff(seconds, prepend=seconds[0]) < -_DAY / 2)
    least = np.floor(frames.max()) + 1 if np.ptp(seconds) else max(frames.max(), _USUAL_RATE)
    rate = next((rate for rate in _RATES if rate >= least), 1000)  # or they are milliseconds
    times = seconds + frames / rate
    return times - times[0]
