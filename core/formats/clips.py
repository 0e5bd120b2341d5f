"""The frames of a video, by the optional PyAV package. Blender has a decoder of its own."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..runtime import HeadMorphError, brief_repr
from .files import FilePath, as_path
from .images.colour_spaces import ColourSpace
from .images.exif import Exif
from .images.pictures import Picture
from .mp4 import orientation_of

_SUFFIXES = (
    *(".mp4", ".mov", ".m4v", ".3gp", ".avi", ".mkv", ".webm"),
    *(".mpg", ".mpeg", ".ogv", ".mts", ".m2ts"),
)
_HOW_TO_GET = (
    'In a clone of HeadMorph, run `pip install ".[video]"`, or with its git URL, '
    '`pip install "headmorph[video] @ git+URL"`.'
)
_USUAL_RATE = 25  # frames a second, which FFmpeg too assumes where a file gives none


@dataclass(frozen=True, eq=False)
class Frame:
    """One frame of a Clip.

    Attributes:
        number: Its place in the clip, from 1.
        time: The seconds after the first frame. A phone's frames are not evenly spaced.
        picture: Its Picture, which is upright, in sRGB, and has square pixels.
    """

    number: int
    time: float
    picture: Picture

    __repr__ = brief_repr


class Footage(Protocol):
    """A clip, by PyAV's decoder or by Blender's."""

    @property
    def path(self) -> Path: ...

    @property
    def length(self) -> int: ...

    def frames(self, *, longest: int | None = None) -> Iterator[Frame]:
        """Yield every whole frame in order, reduced to at most `longest` pixels a side."""

    def pictures(self, numbers: Collection[int]) -> Iterator[tuple[int, Picture]]:
        """Yield those of these frames that are whole, in order, each after its number from 1."""


@dataclass(frozen=True, eq=False)
class Clip:
    """A video file, from `read_clip`. It is open only while its frames are being read.

    Attributes:
        path: The file.
    """

    path: Path

    @cached_property
    def length(self) -> int:
        """The number of frames. A damaged clip may give fewer."""
        with _opened(self.path) as stream:
            packets = stream.container.demux(stream)
            return sum(packet.size > 0 and not packet.is_discard for packet in packets)

    def frames(
        self, numbers: Collection[int] | None = None, *, longest: int | None = None
    ) -> Iterator[Frame]:
        """Yield every frame in order, or only those with these numbers, which is quicker.

        A frame with a side of more than `longest` pixels is reduced to that.
        """
        wanted = None if numbers is None else set(numbers)
        with _opened(self.path) as stream:
            orientation = 1
            for number, (time, frame) in enumerate(_timed_frames(stream, self.path), 1):
                orientation = _orientation(frame) if number == 1 else orientation
                if wanted is None or number in wanted:
                    pixels = Exif(orientation).upright(_pixels(frame, stream, longest))
                    name = frame_name(str(self.path), number)
                    yield Frame(number, time, Picture(np.ascontiguousarray(pixels), name))
                if wanted is not None and number >= max(wanted, default=0):
                    return

    def pictures(self, numbers: Collection[int]) -> Iterator[tuple[int, Picture]]:
        """Yield the pictures of these frames in order, each after its number."""
        return ((frame.number, frame.picture) for frame in self.frames(numbers))


def read_clip(path: FilePath) -> Clip:
    """Check that the video at `path` can be opened, and return its Clip.

    The frames are decoded when they are asked for. Raises HeadMorphError if the file is not a
    video, or if PyAV, which the `video` extra installs, is missing.
    """
    with _opened(as_path(path, "Clip")):
        return Clip(Path(path))


def as_clip(source: Footage | FilePath) -> Footage:
    """Return a Clip, or any other footage, as it is. Anything else is read as a path."""
    return source if hasattr(source, "pictures") else read_clip(source)  # type: ignore[return-value]


def is_clip(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES


def frame_name(clip: str, number: int) -> str:
    return f"{clip}, frame {number}"


def unreadable_clip(path: Path, cause: str = "") -> HeadMorphError:
    cause = cause and f" ({cause})"
    return HeadMorphError(
        f"Cannot read {path} as a video{cause}. Copy it again, or save it as MP4."
    )


def _av() -> Any:
    try:
        return import_module("av")
    except ImportError as error:
        raise HeadMorphError(f"Reading a clip needs the av package. {_HOW_TO_GET}") from error


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Give the file's main video stream."""
    if not path.is_file():
        raise HeadMorphError(f"Cannot read {path}: there is no such file. Check the path.")
    av = _av()
    # Before version 19, PyAV refuses a file whose title is not in UTF-8 unless it is told not to.
    options = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
    try:
        # FFmpeg would take a relative name with a colon in it for an address.
        with av.open(str(path.absolute()), **options) as container:
            stream = container.streams.best("video")
            if stream is None or stream.codec_context is None:
                raise unreadable_clip(path, "it has no pictures in a known format")
            stream.codec_context.thread_type = "AUTO"
            yield stream
    except av.FFmpegError as error:
        raise unreadable_clip(path, error.strerror) from error


def _timed_frames(stream: Any, path: Path) -> Iterator[tuple[float, Any]]:
    """Yield each whole frame after its time. One with no time is an interval after the last."""
    interval, start, time = 1 / float(stream.guessed_rate or _USUAL_RATE), None, 0.0
    for packet in stream.container.demux(stream):
        try:
            frames = packet.decode()
        except _av().InvalidDataError:
            continue
        for frame in frames:
            time = time + interval if frame.time is None else frame.time
            start = time if start is None else start
            yield time - start, frame
    if start is None:
        raise unreadable_clip(path, "none of its frames is whole")


def _orientation(frame: Any) -> int:
    matrix = frame.side_data.get("DISPLAYMATRIX")
    return 1 if matrix is None else orientation_of(np.frombuffer(matrix, np.int32).tolist())


def _pixels(frame: Any, stream: Any, longest: int | None) -> np.ndarray:
    codec = stream.codec_context
    space = ColourSpace.of_codes(codec.color_primaries, codec.color_trc)
    size = np.array([float(frame.width * (stream.sample_aspect_ratio or 1)), frame.height])
    width, height = np.rint(size * min((longest or np.inf) / size.max(), 1.0)).astype(int).tolist()
    # HDR's ten bits are kept until it is converted, or skin would show bands.
    layout = "rgb24" if space.is_srgb else "rgb48le"
    return space.to_srgb(frame.to_ndarray(width=width, height=height, format=layout))
