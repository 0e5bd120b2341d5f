"""The largest input that is read. All lie well above real use."""

from ..runtime import HeadMorphError

MOST_POINTS = 20_000_000
MOST_FILE_BYTES = 4 << 30
MOST_UNPACKED_BYTES = 4 << 30
MOST_TABLE_BYTES = 100 << 20
MOST_LANDMARK_BYTES = 10 << 20


def check_count(count: int, what: str, limit: int) -> None:
    if count > limit:
        raise HeadMorphError(f"It has {count:,} {what}, and the limit is {limit:,}.")
