"""Recordings that hold a balance's own lines: a terminal's capture, or a logger's raw column."""

import re
from collections.abc import Iterable, Mapping
from functools import cache

from gravibox.sheets import log_columns
from gravibox.sheets.grid import Grid, Line, StoredNumber, cell_at
from gravibox.sheets.log_columns import LogColumn
from gravicore.balance.decoder import Decoder

COLUMNS = {
    "time": LogColumn(0, "the time stamps"),
    "mass": LogColumn(1, "the balance's lines", "g"),
    "stable": LogColumn(2, "their stability marks"),
}

_STAMP = re.compile(
    r"(?i)(?:(\d+[-/.]\d+[-/.]\d+)[ t_,;\t]+)?(\d\d?:\d\d:\d\d(?:[.:]\d+|,\d{3}(?![\d.]))?"
    r"(?: ?[ap]m\b|z\b|[-+]\d\d:\d\d)?|^\d{10}(?:\.\d+)?)(?:[\])>:,;|\s]|->|- )*"
)
_QUOTING = re.compile(r"^b?['\"]|\\[rn]|['\"]$")  # as in b'12.3 g\r\n', from a Python script


def decoded(grid: Grid, mapping: Mapping[str, str]) -> list[Line]:
    """Return rows for `COLUMNS`, or none unless exactly one part of the lines holds weights."""
    for at, (_, header) in enumerate(grid.head):
        if any(map(_STAMP.search, header)):
            break
        if (found := log_columns.candidates(header, mapping))["time"] and header[1:]:
            time, dates = found["time"][0], [x for x in found["date"][:1] if x not in found["time"]]
            last, rows = len(header) - 1, [x for x in grid.lines if x[0] > grid.head[at][0]]
            stamps = [" ".join(x.cell(row) for x in (*dates, time)) for _, row in rows]
            # A line that holds the separator itself runs on beyond the last header.
            whole = [[*row[:last], grid.separator.join(row[last:])] for _, row in rows]
            wanted = [each.index for each in found["mass"]] or range(len(header))
            tried = [
                _weights(
                    (x[0], y, cell_at(z, index))
                    for x, y, z in zip(rows, stamps, whole, strict=True)
                )
                for index in wanted
            ]
            if tried := [each for each in tried if each]:
                return [] if tried[1:] else tried[0]
    texts = ((number, (grid.separator or " ").join(cells)) for number, cells in grid.lines)
    return _weights(
        (number, f"{x[1] or ''} {x[2]}".strip(), text[x.end() :] or text[: x.start()].strip(",;|["))
        for number, text in texts
        if (x := _STAMP.search(text))
    )


def _weights(lines: Iterable[tuple[int, str, str]]) -> list[Line]:
    """Decode (row, stamp, line). Where net and gross weights alternate, take the net ones."""
    feed = cache(Decoder("generic").feed)
    read = [
        (number, stamp, feed(_QUOTING.sub("", text).replace("\t", " ").encode() + b"\r"))
        for number, stamp, text in lines
    ]
    kinds = {x.gross for *_, frames in read for x in frames if x.grams}
    rows = []
    for number, stamp, frames in read if kinds else ():
        own = next((x for x in frames if x.grams and x.gross == min(kinds)), None)
        mark = {True: "s", False: "d", None: ""}[own.stable if own else None]
        rows.append((number, [stamp, StoredNumber(own.grams) if own else "", mark]))
    return rows
