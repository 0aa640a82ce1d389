"""Sorting the rows below a header into readings, summaries, titles and footers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted
from gravibox.sheets import numbers, units
from gravibox.sheets.grid import UNSAVED, Aggregate, Line, cell_at
from gravibox.sheets.header import Header, read_header
from gravibox.sheets.matching import Matcher
from gravibox.sheets.vocabulary import describe

SUMMARY, REMARK, TITLE = "a summary", "text, not a reading", "a title"

_FIGURE = re.compile(r"-?\d*[.,]?\d+").fullmatch
_REPEAT = re.compile(r"\d+ ?([a-z*']|\(.*\))", re.IGNORECASE)  # 3b
_COUNT = re.compile(r"#?(\d{1,6})[.)]?", re.ASCII)
_NO_READING = {"temp", "pressure", "humidity", "date", "operator", "signature", "derived", "remark"}
_SYMBOLS = {"s", "n", "u", "x", "xbar", "σ", "ø", "se", "re", "e", "es", "sr", "σn"}


@dataclass
class Section:
    """The readings under one title, or under one copy of the header."""

    titles: list[Line]
    has_header: bool
    top: int
    readings: list[Line] = field(default_factory=list)

    @property
    def title(self) -> str:
        return " ".join(self.titles[-1][1]).strip("# ") if self.titles else ""


class Body:
    """A table's rows, from index `start` of `lines` to `stop`: the end, or the next header."""

    def __init__(self, header: Header, matcher: Matcher, lines: list[Line], start: int) -> None:
        self.header, self._matcher, self._lines = header, matcher, lines
        self.left_out: dict[int, str] = {}
        self.text_rows: list[Line] = []  # they may state conditions such as the temperature
        self.suspect: set[int] = set()  # rows with a word where the other readings have none
        self.counter: int | None = None  # the column that numbers the readings
        self._used = {column.index: name for name, column in header.match.used}
        self._loaded = sorted(column.index for column in header.match.loaded)
        self._quantities = [at for at, name in self._used.items() if units.suffix_of(name)]
        self._width = header.width
        self._block = header.block
        self._first: list[str] = []  # the first reading, with which later rows are compared
        self._usual: list[str | int] = []  # the previous reading, with 0 for each number
        self._pending: list[Line] = []  # titles and headers since the last reading
        self._after_summary = self._in_other_table = False
        # Prefer a numbered row as the first reading: a row such as "Target" may stand above it.
        for _, cells in lines[start : start + 6]:
            counter = self._find_counter(cells) if self._is_weighed(cells) else None
            if counter is not None:
                self._first, self.counter = cells, counter
                break
        above = [line for line in lines[:start] if line[0] < header.top]
        self.sections = [Section(above, True, header.top)]
        self.stop = next((at for at in range(start, len(lines)) if self._take(at)), len(lines))

    @property
    def readings(self) -> list[Line]:
        return [line for section in self.sections for line in section.readings]

    def count_of(self, cells: list[str]) -> int | None:
        """Return the row's reading number, if the table numbers its readings."""
        found = self.counter is not None and _COUNT.fullmatch(cell_at(cells, self.counter))
        return int(found[1]) if found else None

    def _take(self, at: int) -> bool:
        """Sort one line. Return True if it is the header of another table."""
        number, cells = line = self._lines[at]
        options = self._matcher.options
        # Fast path: most rows differ from the previous reading only in their numbers.
        words = [0 if type(x) is not Aggregate and _FIGURE(x) else x for x in cells]
        if words == self._usual and number not in options.skip_rows:
            self._add(line)
            return False
        weighed = self._is_weighed(cells)
        if not weighed and all(map(numbers.is_missing, cells)):
            return False
        self._check_quotes(line)
        if number in options.skip_rows:
            why = "as asked"
        elif number in options.keep_rows:
            why = ""
        elif weighed and not (cells[0].startswith("#") and not _COUNT.fullmatch(cells[0])):
            why = self._why_no_reading(at)
        elif self._repeats_header(cells):
            why, self._in_other_table = "the header again", False
            self._pending.append(line)
        elif cells[0].startswith("#") and not any(map(numbers.looks_numeric, cells[1:])):
            why = self._comment(at)
        elif not self._loaded:
            why = SUMMARY if re.match(r"(?i)(total|summe)\W*$", "".join(cells[:1])) else ""
        elif self._is_other_header(at):
            return True
        else:
            why = self._why_no_reading(at) if weighed else self._text(at)
        self._usual = words if weighed and not why and number not in self.suspect else []
        if why:
            self.left_out[number] = why
        else:
            self._add(line)
        return False

    def _is_weighed(self, cells: list[str]) -> bool:
        return any(numbers.looks_like("_g", cell_at(cells, each)) for each in self._loaded)

    def _check_quotes(self, line: Line) -> None:
        separator = self.header.grid.separator
        for cell in line[1] if separator else ():
            hides = "\n" in cell and re.search(rf"\n.*(\d.*[{separator}]|[{separator}].*\d)", cell)
            if hides and cell.count(separator) >= self._width - 1:
                raise BadInput(f"row {line[0]}: a quote is not closed, and hides the rows below")

    def _repeats_header(self, cells: list[str]) -> bool:
        own = self.header.cells[: self._width]
        return [each.casefold() for each in cells[: self._width]] == [x.casefold() for x in own]

    def _is_other_header(self, at: int) -> bool:
        first, *others = self._lines[at][1]
        if not (any(others) or describe(first).concepts or describe(first).marks):
            return False  # matching is slow, and this is only a line of prose
        return read_header(self.header.grid, self._lines, at, self._matcher).is_sure

    def _comment(self, at: int) -> str:
        number, (text, *_) = line = self._lines[at]
        if re.match(r"#(\s|$)", text) is None and text.isupper():
            raise BadInput(f"row {number}: {quoted(text)} is a spreadsheet error")
        self.text_rows.append(line)
        said = describe(text.lstrip("# "))
        follows = [cells for _, cells in self._lines[at + 1 : at + 2]]
        if said.marks or said.names_instrument or any(map(self._repeats_header, follows)):
            self._pending.append(line)
        return "a comment"

    def _text(self, at: int) -> str:
        """Return why a row with no mass is left out, or "" for a reading that lacks its mass."""
        _, cells = line = self._lines[at]
        filled = [(index, cell) for index, cell in enumerate(cells) if not numbers.is_missing(cell)]
        (where, lead), masses = filled[0], [cell_at(cells, each) for each in self._loaded]
        if any(isinstance(cell, Aggregate) for cell in masses) or self._is_summary(cells, where):
            self._in_other_table = any(_says_summary(cell) for cell in masses)
            self._after_summary = True
            return SUMMARY
        if len(filled) == 1 and where == self.counter and self.count_of(cells) is not None:
            later = (cells for _, cells in self._lines[at + 1 : at + 50])
            count = self.count_of(cells) or 0
            is_gap = any(self._is_weighed(x) and (self.count_of(x) or 0) > count for x in later)
            return "" if is_gap else "numbered, but empty"
        if self._in_other_table:
            return self._keep_as_text(line)
        has_numbers = any(numbers.looks_numeric(cell_at(cells, x)) for x in self._quantities)
        mistyped = (
            re.fullmatch(
                r"(?i)#.*|nan|inf|(about|approx\.?|ca\.?|\W*|[ol]) ?[.,]?\d\S*( \S+)?", lead
            )
            or lead == UNSAVED
        )
        said = describe(lead)
        if where in self._quantities and mistyped and not (said.marks or said.names_instrument):
            return "" if not self._is_note(lead) else self._keep_as_text(line)
        in_footer = self.left_out.get(self._lines[at - 1][0]) == REMARK and where in self._loaded
        is_figure = numbers.looks_numeric(lead) and numbers.roughly(lead) is not None
        if is_figure or (has_numbers and not (in_footer or self._is_note(lead))):
            return ""
        if (
            where in self._used
            and any(masses)
            and not in_footer
            and not self._is_note(lead)
            and len(filled) > 1
        ):
            return ""
        over_masses = {concept for cell in masses for concept in describe(cell).concepts}
        self._in_other_table = bool(over_masses & {"summary", "derived", "temp", "pressure"})
        self._in_other_table &= len(filled) > 1 and not lead.endswith(":")
        if not (self._is_note(lead) and "remark" in said.concepts):
            self._pending.append(line)
        return self._keep_as_text(line)

    def _keep_as_text(self, line: Line) -> str:
        self.text_rows.append(line)
        return REMARK

    def _why_no_reading(self, at: int) -> str:
        """Return why a row that has a mass is left out, or "" if it is a reading."""
        number, cells = line = self._lines[at]
        if self._in_other_table or any(type(cell_at(cells, x)) is Aggregate for x in self._loaded):
            return SUMMARY
        remarks = (
            x for index, x in enumerate(cells) if index not in self._used and x[:1].isalpha()
        )
        if any("rejected" in describe(each).concepts for each in remarks):
            self.suspect.add(number)
        if self.count_of(cells) is not None:
            return ""
        for index, cell in enumerate(cells):
            is_label = index < self._loaded[0] or index not in self._used
            is_label &= self._block.start <= index <= self._block.stop
            if not is_label or numbers.is_missing(cell) or numbers.looks_numeric(cell):
                continue
            usual, said = cell_at(self._first, index), describe(cell)
            if (index > self._loaded[0] and index != self.counter) or "remark" in self._said_above(
                index
            ):
                self.suspect |= {number} if _says_summary(cell) and not usual else set()
            elif usual and not numbers.looks_numeric(usual) and self._is_name(at, index):
                continue
            elif self._is_summary(cells, index):
                self._after_summary = True
                return SUMMARY
            elif self._first and self._is_note(cell):
                return self._keep_as_text(line)
            elif self._first and index not in self._quantities:
                is_symbol = "extreme" in said.concepts or units.spelling(cell) in _SYMBOLS
                numbers_rows = index == self.counter or not cell_at(self.header.cells, index)
                is_repeat = _REPEAT.fullmatch(cell) or "count" in said.concepts and cell != "x̄"
                if self._after_summary and (is_symbol or numbers_rows and not is_repeat):
                    return SUMMARY
                is_plain = not (is_repeat or is_symbol or said.name or said.marks)
                if index == self.counter and is_plain and said.concepts - {"mass", "net", "water"}:
                    return self._keep_as_text(line)
                if is_symbol or (numbers_rows and not is_repeat):
                    self.suspect.add(number)
        return ""

    def _is_summary(self, cells: list[str], index: int) -> bool:
        is_initials = "operator" in self._said_above(index)
        usual = cell_at(self._first, index)
        is_named = usual and not numbers.looks_numeric(usual)  # `_is_name` has checked this label
        says = (
            _says_summary(cells[index]) or is_named and "summary" in describe(cells[index]).concepts
        )
        return bool(self._first and says) and not is_initials

    def _said_above(self, index: int) -> frozenset[str]:
        return describe(cell_at(self.header.cells, index)).concepts

    def _is_name(self, at: int, index: int) -> bool:
        """Whether a cell in a column of words labels a reading (CV-12, T), and not a summary."""
        near = [cell_at(cells, index) for _, cells in self._lines[at - 1 : at + 2]]
        said, usual = describe(near[1]), describe(self._first[index])
        if near.count(near[1]) > 1 or self._used.get(index) in ("kind", "series"):
            return True
        if near[1].endswith(":"):
            return False
        if "summary" in said.concepts and near[0] and near[0] in near[1].split():
            return False  # such as "Mean P-1" below the rows of P-1
        if said.name or said.index or said.concepts <= usual.concepts:
            return True
        is_stated = said.concepts & _NO_READING - {"derived"} and (said.unit or self._is_far(at))
        return not (
            is_stated
            or "summary" in said.concepts
            or self._after_summary
            and said.concepts & {"extreme", "derived"}
        )

    def _is_far(self, at: int) -> bool:
        """Whether the row's mass differs by 5 % or more from the mass in the row above."""
        above, own = (
            numbers.roughly(cell_at(x, self._loaded[0])) for _, x in self._lines[at - 1 : at + 1]
        )
        return not (above and own and abs(own / above - 1) < 0.05)

    def _is_note(self, label: str) -> bool:
        said = describe(label.partition(":")[0])
        is_known = said.concepts & _NO_READING and not (said.name or said.index) and label != "T"
        return bool(is_known) or bool(re.match(r"[^\d:]+:(\s|$)", label))

    def _add(self, line: Line) -> None:
        number, cells = line
        overflow = cells[self._width :] if self.header.grid.separator == "," else ()
        if any(map(numbers.looks_numeric, overflow)):
            raise BadInput(
                f"row {number} has more cells than the header; "
                "with decimal commas, separate the cells by semicolons"
            )
        if not self._first:
            self._first, self.counter = cells, self._find_counter(cells)
        if self._pending:
            self._open_section(line)
        self._after_summary = False
        self.sections[-1].readings.append(line)

    def _open_section(self, line: Line) -> None:
        """Start a section after a title or a header, unless the same readings clearly continue."""
        pending, self._pending, last = self._pending, [], self.sections[-1]
        titles = [each for each in pending if not self._repeats_header(each[1])]
        if not last.readings:
            last.titles += titles
            return
        number, cells = last.readings[-1]
        count, said = self.count_of(cells), [describe(" ".join(x).strip("# ")) for _, x in titles]
        counts_on = count is not None and self.count_of(line[1]) == count + 1
        is_named = any(each.marks or each.names_instrument for each in said)
        if is_named or not (counts_on or (not titles and pending[0][0] == number + 1)):
            self.sections.append(Section(titles, len(titles) < len(pending), pending[-1][0]))
            self.left_out |= {at: TITLE for at, _ in titles}

    def _find_counter(self, cells: Sequence[str]) -> int | None:
        said = {head.index: head.said for head in self.header.heads}
        found = []
        for index, cell in enumerate(cells):
            if index not in self._used and _COUNT.fullmatch(cell):
                own = said.get(index, describe(""))
                counts = own.concepts <= {"count", "number", "mass", "reading", "net", "test"}
                if counts and not own.unit and (cell.strip("#.)") in ("0", "1") or own.concepts):
                    found.append((bool(own.name), -index))
        return -min(found)[1] if found else None


def _says_summary(cell: str) -> bool:
    said = describe(cell)
    return "summary" in said.concepts and not (said.is_id and len(said.name) > 2)
