"""Recordings that hold a balance's own lines: a terminal's capture, or a logger's raw column."""

import re
from collections.abc import Iterable, Mapping
from functools import cache

from gravibox.sheets import log_columns
from gravibox.sheets.grid import Line, StoredNumber
from gravibox.sheets.log_columns import LogColumn
from gravicore.balance.decoder import Decoder

COLUMNS = {
    "time": LogColumn(0, "the time stamps"),
    "mass": LogColumn(1, "the balance's lines", "g"),
    "stable": LogColumn(2, "their stability marks"),
}

_TITLE_ROWS = 20
_STAMP = re.compile(
    r"(?i)(?:(\d+[-/.]\d+[-/.]\d+)[ t_,;\t]+)?(\d\d?:\d\d:\d\d(?:[.:]\d+|,\d{3}(?![\d.]))?"
    r"(?: ?[ap]m\b|z\b|[-+]\d\d:\d\d)?|^\d{10}(?:\.\d+)?)(?:[\])>:,;|\s]|->|- )*"
)
_QUOTING = re.compile(r"^b?['\"]|\\[rn]|['\"]$")  # as in b'12.3 g\r\n', from a Python script


def decoded(lines: list[Line], separator: str, mapping: Mapping[str, str]) -> list[Line]:
    """Return rows for `COLUMNS`, or none unless exactly one part of the lines holds weights."""
    for at, (_, header) in enumerate(lines[:_TITLE_ROWS]):
        if any(map(_STAMP.search, header)):
            break
        if header[1:] and (found := log_columns.candidates(header, mapping))["time"]:
            when = [x for x in found["date"][:1] if x not in found["time"]] + found["time"][:1]
            rows = [(n, " ".join(x.cell(row) for x in when), row) for n, row in lines[at + 1 :]]
            tried = []
            for index in [each.index for each in found["mass"]] or range(len(header)):
                # A line that holds the separator itself runs on beyond the last header.
                own = slice(index, index + 1 if header[index + 1 :] else None)
                tried.append(_weights((n, t, separator.join(row[own])) for n, t, row in rows))
            if tried := list(filter(None, tried)):
                return [] if tried[1:] else tried[0]
    texts = ((number, separator.join(cells)) for number, cells in lines)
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
