"""Reading a table of readings or a register: each data row gets exact values, or is refused."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from hashlib import sha256
from os import PathLike
from pathlib import Path
from typing import TypeVar

from gravibox.common.errors import BadInput, Question, at
from gravibox.common.text import read_bounded
from gravibox.common.wording import listed, quoted, suggestion
from gravibox.sheets import dates, numbers, optional, strays, titles, units
from gravibox.sheets.account import Account, marks_text, spans
from gravibox.sheets.body import TITLE, Body
from gravibox.sheets.columns import GROUP, LOADED, SPLIT, Column, Layout, joined
from gravibox.sheets.finding import find_table
from gravibox.sheets.grid import MAX_BYTES, MAX_TITLE_ROWS, Grid, cell_at, grid_of, grids
from gravibox.sheets.matching import Marks, Matcher
from gravibox.sheets.options import ALL_MASSES
from gravibox.sheets.options import ReadOptions as ReadOptions
from gravibox.sheets.summaries import drop_unlabelled
from gravibox.sheets.values import read_column
from gravibox.sheets.vocabulary import phase_of


@dataclass(frozen=True)
class Upload:
    """A file that is already in memory."""

    name: str
    data: bytes

    def __str__(self) -> str:
        return self.name


Source = str | PathLike[str] | Upload | Sequence[Mapping[str, object]]
Word = TypeVar("Word", bound=str)


@dataclass(slots=True)
class Row:
    """A data row. Quantities are decimal text in their name's unit; missing ones have no key."""

    number: int
    values: dict[str, str]
    supplied: frozenset[str] = frozenset()  # values from `ReadOptions.fill` or from a title
    cells: Sequence[str] = ()  # the whole line; in a wide table, several rows share it
    section: int = 0
    line: str = "row"
    series: int = 0  # which column of masses it comes from, in a wide table

    @property
    def place(self) -> str:
        return f"{self.line} {self.number}"

    def need(self, name: str) -> str:
        if name not in self.values:
            skip = {f"--skip-row {self.number}": f"the {self.line} may be left out"}
            raise self.error(f"{name} is missing and must be filled in", skip)
        return self.values[name]

    def choice(self, name: str, spellings: Mapping[Word, str]) -> Word:
        """Return the key of `spellings` that the cell names, directly or by one of its synonyms."""
        word = joined(self.need(name))
        for key, others in spellings.items():
            if word in (joined(key), *others.split()):
                return key
        raise self.error(f"{name} is {quoted(self.values[name])}; use {' or '.join(spellings)}")

    def count(self, name: str) -> int:
        if not (found := re.fullmatch(r"([0-9]{1,12})([.,]00?)?", self.need(name))):
            raise self.error(f"{name} is {quoted(self.values[name])}, not a plain whole number")
        return int(found[1])

    def error(self, cause: object, answers: Mapping[str, str] | None = None) -> BadInput:
        return Question(f"{self.place}: {cause}", answers or {})


@dataclass
class Table:
    rows: list[Row]
    headers: dict[str, str]  # column's name -> its header in the file
    notes: list[str]  # how the file was read, and whatever in it was not used
    guessed_encoding: bool = False
    sha256: str = ""
    facts: dict[str, str] = field(default_factory=dict)  # stated in the text around the table

    def check_spelling(self, names: Iterable[str]) -> None:
        """If the code page was guessed, ask about a garbled name, and note an accented one."""
        guessed = names if self.guessed_encoding else ()
        accented = [text for text in guessed if not re.sub("[µ–°×]", "", text).isascii()]
        # Read as cp1252, a script such as Cyrillic becomes long runs of accented letters.
        for text in filter(re.compile("[^\0-\x7f]{4}|\ufffd").search, accented):
            cause = f"{quoted(text)} is garbled, so the file's code page must be named"
            raise Question(cause, {"--encoding cp1251": "it is Cyrillic", "--encoding": ""})
        if accented:
            check = listed(dict.fromkeys(accented), 4)
            self.notes.append(f"it was read as Western European text; check {check}")

    def groups(self) -> dict[str, list[Row]]:
        """Return the rows by group label, in order of appearance. Ungrouped rows have no label."""
        found: dict[str, list[Row]] = {}
        for row in self.rows:
            parts = row.values.get(GROUP), row.values.get(SPLIT)
            found.setdefault(", ".join(filter(None, parts)), []).append(row)
        return found


@dataclass(kw_only=True)
class FoundTable(Table):
    """A table together with its place and its surroundings in the file."""

    layout: Layout
    body: Body
    account: Account

    @property
    def columns(self) -> dict[str, Column]:
        """The columns by name; in a wide table, those of the first series."""
        return self.body.header.match.series[0].columns

    def remark(self, text: str) -> None:
        self.notes.append(text)
        self.account.remarks.append(text)


def read_table(
    source: Source, layout: Layout, options: ReadOptions, account: Account | None = None
) -> FoundTable:
    """Read a file, or a list of rows that map headers to values and are numbered from 1."""
    for name in options.fill:
        if name not in layout.names:
            raise BadInput(f"there is no column {quoted(name)}{suggestion(name, layout.names)}")
    matcher = Matcher(replace(layout, supplied=tuple(options.fill)), options)
    if not isinstance(source, str | PathLike | Upload):
        return _read([grid_of(source)], matcher, account or Account())
    data = source.data if isinstance(source, Upload) else read_bounded(Path(source), MAX_BYTES)
    with at(source):
        table = _read(grids(data, options.encoding, options.sheet), matcher, account or Account())
    return replace(table, sha256=sha256(data).hexdigest())


def place(source: Source, label: str = "") -> tuple[object, str]:
    """Return the file and the group, as the prefix of an error message."""
    is_file = isinstance(source, str | PathLike | Upload)
    return is_file and source, label and f"group {quoted(label)}"


def _read(candidates: list[Grid], matcher: Matcher, account: Account) -> FoundTable:
    options, layout = matcher.options, matcher.layout
    whole = candidates
    if options.cell_range:
        candidates = [each.within(options.cell_range) for each in candidates]
    body = find_table(candidates, matcher, account)
    header, above = body.header, body.sections[0].titles
    account.left_out = body.left_out
    body.left_out |= {number: TITLE for number, _ in above}
    account.readings = {number for number, _ in body.readings}
    header.check([line for line in above if line[0] not in options.skip_rows])
    _check_named_headers(body, matcher)
    top = [(header.number, header.cells), *body.readings[:20]] if layout.weighs else []
    beside = [(0, cells[header.block.stop :]) for _, cells in top]
    heading, footing = [*header.grid.aside, *above], body.text_rows[:MAX_TITLE_ROWS]
    facts = titles.facts_of(heading, footing + beside, layout)
    if layout.weighs:
        others = [each for each in candidates if each.sheet != header.grid.sheet]
        facts = _stated_elsewhere(whole, header.grid, others, matcher) | facts
        strays.check(body, heading + footing, others, options.skip_rows)
    optional.adopt(header, matcher, body.readings, facts)
    if layout.weighs:
        drop_unlabelled(body, options.keep_rows)
    for line in heading + footing:
        if line[0] in body.left_out and any(titles.facts_of([line], [], layout).values()):
            account.stating.add(line[0])
    account.readings -= body.left_out.keys()
    account.unused = optional.unused(header, matcher, body.readings)
    rows = list(_rows(body, matcher, account))
    for name, value in options.fill.items():
        if any(name in row.values for row in rows):
            account.remarks.append(f"{name} = {value} is used only where the file gives none")
    for row in rows if options.fill else ():
        row.supplied = frozenset(options.fill.keys() - row.values.keys())
        row.values = {**options.fill, **row.values}
    headers = {name: column.header for name, column in header.match.series[0].columns.items()}
    plain = rows, headers, account.notes(), header.grid.guessed_encoding
    return FoundTable(*plain, layout=layout, body=body, account=account, facts=facts)


def _stated_elsewhere(
    whole: list[Grid], own: Grid, others: list[Grid], matcher: Matcher
) -> dict[str, str]:
    """Return the air's conditions from other sheets, and the names too from outside a range."""
    layout, of_air = matcher.layout, titles.AIR_COLUMNS
    found = titles.facts_of([], [line for each in others[:10] for line in each.head], layout)
    found = {name: found[name] for name in of_air if found.get(name)}
    if matcher.options.cell_range:
        same = next(x for x in whole if (x.sheet, x.separator) == (own.sheet, own.separator))
        outside = titles.facts_of(same.head, [], layout)
        found |= {name: outside[name] for name in of_air + titles.IDENTITY if outside.get(name)}
    return found


def _check_named_headers(body: Body, matcher: Matcher) -> None:
    """Refuse --ignore or --unit for a header that the file lacks, as it would have no effect."""
    heads = [head.header for head in body.header.heads]
    names = [
        x for name in matcher.layout.names for x in (name, name.removesuffix(units.suffix_of(name)))
    ]
    known = {joined(each) for each in (*heads, *names, ALL_MASSES)}
    for given in (*matcher.options.ignore, *matcher.options.units):
        if joined(given) not in known and not re.fullmatch("[A-Z]{1,2}", given):
            raise BadInput(f"no column {quoted(given)}; the headers are {listed(heads)}")


def _rows(body: Body, matcher: Matcher, account: Account) -> Iterator[Row]:
    match, line = body.header.match, body.header.grid.line
    values = _values(body, matcher, account)
    series = [
        (each.marks, [(name, values[name, column.index]) for name, column in each.columns.items()])
        for each in match.series
    ]
    for column in match.loaded if len(match.wide) > 1 else ():
        empty = [at for at, cells in body.readings if numbers.is_missing(column.cell(cells))]
        if empty:
            account.remarks.append(
                f"{quoted(column.header)} has no reading in {line} {spans(empty)}"
            )
    titled: Marks = {}
    for index, section in enumerate(body.sections):
        own = _usable(titles.marks_of(section.titles), body, matcher)
        if own and section.readings:
            account.remarks.append(
                f"the title above {line} {section.readings[0][0]} gives {marks_text(own)}"
            )
        titled = titled | own
        for number, cells in section.readings:
            rows = [
                (which, {name: column[number] for name, column in columns if number in column})
                for which, (_, columns) in enumerate(series)
            ]
            # Columns of a wide table may differ in length.
            for which, found in [x for x in rows if x[1].keys() & LOADED] or rows[:1]:
                if (marks := series[which][0]) or titled:
                    found = _marked(found, titled | marks, matcher.layout)
                yield Row(number, found, frozenset(), cells, index, line, which)


def _usable(marks: Marks, body: Body, matcher: Matcher) -> Marks:
    """Return a title's volume, channel and phase, except any that a column or option gives."""
    free = set(matcher.layout.optional) - {*body.header.match.shared, *matcher.layout.supplied}
    return {key: value for key, value in marks.items() if key.replace("_pct", "_ml") in free}


def _marked(values: dict[str, str], marks: Marks, layout: Layout) -> dict[str, str]:
    """Add the values from a title or header to a row.

    A value that the layout has no column for puts the row in a separate calibration.
    """
    known = {*layout.optional, "repeat", GROUP, "point_pct" * ("point_ml" in layout.optional)}
    other = {key: value for key, value in marks.items() if key not in known}
    if "point_ml" in other and "nominal_ml" in layout.optional:
        values["nominal_ml"] = other["point_ml"]
    if other:
        values[SPLIT] = ", ".join(filter(None, [values.get(SPLIT), marks_text(other)]))
    if GROUP in marks and GROUP in values:
        values[GROUP] += f" {marks[GROUP]}"
    return {key: value for key, value in marks.items() if key in known} | values


def _values(
    body: Body, matcher: Matcher, account: Account
) -> dict[tuple[str, int], dict[int, str]]:
    """Return the values by column (its name and index), and then by line number."""
    used, lines, grid = body.header.match.used, body.readings, body.header.grid
    quantities = {column.index for name, column in used if units.suffix_of(name)}
    every = {cell_at(cells, index) for _, cells in lines for index in quantities}
    mark, found = numbers.decimal_mark(every, grid.separator), {}
    for name, column in used:
        cells = [(number, column.cell(row)) for number, row in lines]
        place = f"{grid.line} {{}}, {'column' if grid.line == 'row' else 'row'} ".format
        if not units.suffix_of(name):
            found[name, column.index] = _labels(name, cells, grid.line)
            continue
        found[name, column.index], noisy = read_column(
            name, column, cells, mark, matcher.options.decimal, place
        )
        if noisy:
            account.remarks.append(
                f"a spreadsheet's float noise was taken off {quoted(column.header)}"
            )
    return found


def _labels(name: str, cells: list[tuple[int, str]], line: str) -> dict[int, str]:
    found = {number: cell for number, cell in cells if not numbers.is_missing(cell)}
    if name in ("phase", "channel"):
        plain = phase_of if name == "phase" else optional.channel_of
        return {
            number: plain(x) if plain(x) and " " not in plain(x) else x
            for number, x in found.items()
        }
    if name in (GROUP, SPLIT):
        # A label written once, or in merged cells, holds for the rows below it.
        label = ""
        for number, _ in cells:
            label = " ".join(found[number].split()) if number in found else label
            if not label:
                raise BadInput(f"{line} {number} names no group, and nor does one before it")
            found[number] = dates.without_time(label) if name == SPLIT else label
    return found
