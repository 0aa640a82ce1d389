"""Saving a balance's signal during a run, as a log that `gravibox.sheets.logs` reads back."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from gravibox.common.errors import BadInput
from gravibox.sheets.logs import Sample

HEADER = "time,grams,stable\n"


@contextmanager
def saving(path: Path, start_s: float, resumed: bool) -> Iterator[Callable[[Sample], int]]:
    """Yield a function that appends one sample. Only a resumed run may add to an earlier log."""
    if path.exists() and not (resumed and path.read_bytes().startswith(HEADER.encode())):
        raise BadInput(f"{path} exists already; save the signal under another name")
    with path.open("a", buffering=1, newline="") as file:
        file.write("" if file.tell() else HEADER)
        yield lambda sample: file.write(sample.as_line(start_s))
