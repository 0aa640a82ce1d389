"""The pattern of a laboratory's certificate numbers, such as CAL-{year}-{serial:04}."""

import re
from typing import NamedTuple

from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted

_PARTS = re.compile(r"(.*?)\{serial(?::0?([1-9]))?\}(.*)")
_PLAIN = re.compile(r"[A-Za-z0-9 ./_-]*")


class Series(NamedTuple):
    """The numbers that a pattern gives in one year or month. Each series counts from 1."""

    before: str
    digits: int
    after: str

    @classmethod
    def of(cls, pattern: str, utc: str) -> "Series":
        dated = pattern
        for field, value in {"year": utc[:4], "yy": utc[2:4], "month": utc[5:7]}.items():
            dated = dated.replace(f"{{{field}}}", value)
        found = _PARTS.fullmatch(dated)
        if not (found and _PLAIN.fullmatch(found[1] + found[3])):
            raise BadInput(
                f"number: {quoted(pattern)} needs one {{serial}}, "
                "as in CAL-{year}-{serial:04}. "
                "It may also hold {yy}, {month}, letters, digits, spaces and . / _ -"
            )
        return cls(found[1], int(found[2] or 1), found[3])

    def number(self, serial: int) -> str:
        return f"{self.before}{serial:0{self.digits}}{self.after}"
