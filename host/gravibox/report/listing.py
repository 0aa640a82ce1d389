"""Lists of points, volumes and channels within a sentence."""

from collections.abc import Iterable

from gravibox.report import formats
from gravicore.shapes.setup import Instrument

_NAMED = 6


def in_words(items: Iterable[object]) -> str:
    """Return "a, b and c", without repeats. A long list ends in a count."""
    words = list(dict.fromkeys(map(str, items)))
    if len(words) > _NAMED + 1:
        words[_NAMED:] = [f"{len(words) - _NAMED} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def channels(numbers: Iterable[int]) -> str:
    known = sorted(set(numbers))
    if len(known) > 2 and known[-1] - known[0] == len(known) - 1:
        return f"channels {known[0]} to {known[-1]}"
    return f"channels {', '.join(map(str, known))}" if known[1:] else f"channel {known[0]}"


def on_channels(instrument: Instrument, numbers: Iterable[int]) -> str:
    """Return " on channels 1, 2", or "" if the instrument has only one channel."""
    return f" on {channels(numbers)}" if instrument.get("channels", 1) > 1 else ""


def volume(volume_ml: str, small: bool) -> str:
    return formats.with_unit("volume_ml", formats.exact("volume_ml", volume_ml, small), small)
