"""The index: SQL tables derived from the ledgers, the same in SQLite and PostgreSQL."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple, get_args

from gravibox.common.errors import BadInput
from gravibox.records.identity import Identity
from gravibox.records.incidents import Incident
from gravibox.records.validators import validated
from gravibox.records.whole import FAILING
from gravibox.store.ledger import EVENTS, LEDGERS, RECORDS, Backend, SqlValue, Tip, unpack
from gravibox.store.model import (
    CHECK,
    IN_DOUBT,
    ISSUING,
    PURPOSES,
    STATE_AFTER,
    STORE,
    UNREVIEWED,
    Event,
    Facet,
    Head,
    Page,
    Phase,
    Point,
    Query,
    Stored,
    StoreDamaged,
    StoreError,
    Summary,
)
from gravibox.store.summary import CHECK_WORDS, body_sha256, search_words, storable, summarise

# `summaries` is what a search scans, so it is kept narrow and the rest is in `details`.
SCHEMA = """
CREATE TABLE IF NOT EXISTS summaries (
    position bigint NOT NULL, id text PRIMARY KEY, utc text, box text, journal text, seq integer,
    procedure text, instrument text, operator text, status text, origin text, verdict text,
    agree integer, review text, words text);
CREATE INDEX IF NOT EXISTS summaries_by_time ON summaries (utc, id);
CREATE INDEX IF NOT EXISTS summaries_by_journal ON summaries (box, journal, seq);
CREATE INDEX IF NOT EXISTS summaries_by_instrument ON summaries (instrument, utc);
CREATE INDEX IF NOT EXISTS summaries_by_procedure ON summaries (procedure, utc, id);
CREATE INDEX IF NOT EXISTS summaries_by_operator ON summaries (operator, utc, id);
CREATE INDEX IF NOT EXISTS summaries_by_review ON summaries (review, utc, id);
CREATE INDEX IF NOT EXISTS summaries_by_agreement ON summaries (agree, utc, id);
CREATE TABLE IF NOT EXISTS details (id text PRIMARY KEY, sha256 text, rest text);
CREATE TABLE IF NOT EXISTS forks (position bigint PRIMARY KEY, id text, sha256 text);
CREATE TABLE IF NOT EXISTS events (position bigint PRIMARY KEY, subject text, review text);
CREATE TABLE IF NOT EXISTS reviews (subject text PRIMARY KEY, review text);
CREATE TABLE IF NOT EXISTS identities (subject text PRIMARY KEY, facts text);
CREATE TABLE IF NOT EXISTS trail (
    chain integer, position bigint, last bigint,
    subject text, action text, sha256 text, files text);
CREATE INDEX IF NOT EXISTS trail_by_chain ON trail (chain, position);
CREATE TABLE IF NOT EXISTS trail_seal (ends text, mac text);
CREATE TABLE IF NOT EXISTS table_rows (
    name text, key text, position bigint, utc text, value text, PRIMARY KEY (name, key));
CREATE TABLE IF NOT EXISTS table_seal (hashes text, mac text);
CREATE TABLE IF NOT EXISTS customers (id text PRIMARY KEY, customer text);
CREATE INDEX IF NOT EXISTS customers_by_name ON customers (customer, id);
CREATE TABLE IF NOT EXISTS addressees (id text PRIMARY KEY, addressee text, folded text);
CREATE INDEX IF NOT EXISTS addressees_by_name ON addressees (addressee, id);
CREATE TABLE IF NOT EXISTS failures_as_found (id text PRIMARY KEY, found text);
CREATE TABLE IF NOT EXISTS marks (ledger text PRIMARY KEY, position bigint, sha256 text);
"""
TABLES = re.findall(r"TABLE IF NOT EXISTS (\w+)", SCHEMA)
_EXACT = ("procedure", "instrument", "box", "operator", "verdict", "review", "status", "origin")
_COLUMNS = ("id", "utc", "journal", "seq", "agree", *_EXACT)
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\dZ)?", re.ASCII)
_DAMAGED = "the index is damaged; run gravibox verify --reindex"
# Stands in for what an earlier release's row lacks, if its record cannot be read: no bare pass.
_UNREADABLE = {"incidents": [], "phases": [], "departures": ["record-unreadable"]}
_MAX_WORDS = 20
_FEW = 500
_NO_LIMIT = 2**62
_Test = tuple[str, list[SqlValue]]  # a condition in SQL, and its values


class Row(NamedTuple):
    """Everything that the index holds about one record."""

    position: int
    sha256: str
    words: str
    summary: Summary


def row_for(position: int, stored: Stored) -> Row:
    return Row(
        position, body_sha256(stored.record), search_words(stored.amended), summarise(stored)
    )


class Index:
    def __init__(self, backend: Backend) -> None:
        self._sql, self._intact = backend.sql, backend.intact

    def marks(self) -> dict[str, Tip]:
        """Return the last entry of each ledger that has been indexed."""
        marks = {
            name: Tip(at, str(sha256))
            for name, at, sha256 in self._sql("SELECT * FROM marks")
            if type(at) is int and at >= 0
        }
        return {name: marks.get(name, Tip()) for name in LEDGERS}

    def mark(self, ledger: str, tip: Tip) -> None:
        self._put("marks", {"ledger": ledger, **tip._asdict()})

    def table_seal(self) -> object:
        return self._sql("SELECT mac FROM table_seal")

    def clear_records(self) -> None:
        for table in ("summaries", "details", "forks", "customers", "failures_as_found"):
            self._sql(f"DELETE FROM {table}")
        self._sql("DELETE FROM marks WHERE ledger <> ?", [EVENTS])

    def add_record(self, position: int, stored: Stored) -> None:
        row = row_for(position, self.with_identity(stored))
        columns = {name: getattr(row.summary, name) for name in _COLUMNS}
        columns |= {"agree": int(row.summary.agree), "review": self._review(row.summary.id)}
        self._put("summaries", {**columns, "position": position, "words": row.words})
        self._put(
            "details", {"id": row.summary.id, "sha256": row.sha256, "rest": _rest(row.summary)}
        )
        self._list_facets(row.summary)

    def _list_facets(self, summary: Summary) -> None:
        self._put("customers", {"id": summary.id, "customer": summary.customer})
        if summary.phases[1:] and (found := summary.phases[0].verdict) in FAILING:
            self._put("failures_as_found", {"id": summary.id, "found": found})

    def list_addressees(self, events: Iterable[Event], afresh: bool = False) -> None:
        """Index the first line of the customer that each approval put on its certificate."""
        if afresh:
            self._sql("DELETE FROM addressees")
        for event in (each for each in events if each.action in ISSUING):
            said = event.details.get("particulars", {}).get("customer", "")
            if name := storable(said.partition("\n")[0]):
                row = {"id": event.subject, "addressee": name, "folded": name.casefold()}
                self._put("addressees", row)
            elif "record_sha256" in event.details:
                self._sql("DELETE FROM addressees WHERE id = ?", [event.subject])

    def customers(self) -> tuple[list[str], list[str]]:
        recorded = self._hop("customer", "customers")
        return [*filter(None, recorded)], self._hop("addressee", "addressees")

    def with_identity(self, stored: Stored) -> Stored:
        found = self._sql("SELECT facts FROM identities WHERE subject = ?", [stored.record.id])
        if not found:
            return stored
        try:
            return replace(stored, identity=validated(Identity, json.loads(found[0][0])))
        except (ValueError, TypeError):
            raise StoreDamaged(_DAMAGED) from None

    def amended_ids(self) -> set[str]:
        return {subject for (subject,) in self._sql("SELECT subject FROM identities")}

    def list_identity(self, record_id: str, identity: Identity | None) -> None:
        """Index an amendment. Call `add_record` again afterwards, to refresh the summary."""
        self._sql("DELETE FROM identities WHERE subject = ?", [record_id])
        if identity:
            self._put("identities", {"subject": record_id, "facts": json.dumps(identity)})

    def add_fork(self, position: int, stored: Stored) -> None:
        record = stored.record
        self._put("forks", {"position": position, "id": record.id, "sha256": body_sha256(record)})

    def list_review(self, record_id: str, state: str) -> None:
        self._put("reviews", {"subject": record_id, "review": state})
        self._sql("UPDATE summaries SET review = ? WHERE id = ?", [state, record_id])

    def list_reviews(self, states: Mapping[str, str], doubted: bool) -> None:
        """Set every record's review state. With `doubted`, all but void ones are in doubt."""
        wanted = {name: state for name, state in states.items() if not doubted or state == "void"}
        wanted[STORE] = otherwise = IN_DOUBT if doubted else UNREVIEWED
        listed = dict(self._sql("SELECT subject, review FROM reviews"))
        for subject in listed.keys() - wanted.keys():
            self._sql("DELETE FROM reviews WHERE subject = ?", [subject])
        for subject, state in wanted.items() - listed.items():
            self._put("reviews", {"subject": subject, "review": state})
        state = "coalesce((SELECT reviews.review FROM reviews WHERE subject = id), ?)"
        self._sql(f"UPDATE summaries SET review = {state} WHERE review <> {state}", [otherwise] * 2)

    def place(self, record_id: str) -> tuple[int, str] | None:
        """Return a record's position in the ledger, and its hash."""
        query = "SELECT position, sha256 FROM summaries JOIN details USING (id) WHERE id = ?"
        rows = self._sql(query, [storable(record_id)])
        return next(((at, sha256) for at, sha256 in rows if type(at) is int), None)

    def row(self, record_id: str) -> Row | None:
        return next(iter(self._rows("WHERE id = ?", [storable(record_id)])), None)

    def search(self, query: Query, offset: int, limit: int | None) -> Page:
        if offset < 0 or (limit or 0) < 0:
            raise BadInput("an offset or a limit cannot be negative")
        where, values = _where(query)
        if query.text:  # one scan for a rare word, instead of one to count and one to page
            rows = self._sql(f"SELECT id FROM summaries {where} LIMIT {_FEW}", values)
            few = [record_id for (record_id,) in rows]
            if not few:
                return Page(0, [])
            if len(few) < _FEW:
                where, values = f"WHERE id IN ({', '.join('?' * len(few))})", few
        total = self._sql(f"SELECT count(*) FROM summaries {where}", values)[0][0]
        if offset >= total or limit == 0:
            return Page(total, [])
        order = "ORDER BY utc DESC, id DESC"
        chosen = f"WHERE id IN (SELECT id FROM summaries {where} {order} LIMIT ? OFFSET ?) {order}"
        values += [_NO_LIMIT if limit is None else min(limit, _NO_LIMIT), offset]
        return Page(total, [row.summary for row in self._rows(chosen, values)])

    def positions(self, query: Query) -> dict[int, str]:
        """Map the position of each matching record to its id, in order of arrival."""
        where, values = _where(query)
        return dict(self._sql(f"SELECT position, id FROM summaries {where} ORDER BY 1", values))

    def distinct(self, facet: Facet) -> list[str]:
        if facet not in get_args(Facet):
            raise ValueError(facet)
        return self._hop(facet, "summaries")

    def _hop(self, facet: str, table: str) -> list[str]:
        """Go from value to value along a column's index. DISTINCT would read every row."""
        least = f"SELECT min({facet}) FROM {table}"
        rows = self._sql(
            f"WITH RECURSIVE found(value) AS ({least} UNION ALL"
            f" SELECT ({least} WHERE {facet} > value) FROM found WHERE value IS NOT NULL)"
            " SELECT value FROM found WHERE value IS NOT NULL"
        )
        return sorted(value for (value,) in rows)

    def instruments_since(self, position: int, at_least: int) -> list[str]:
        """The instruments that have a record after `position`, and `at_least` records in all."""
        rows = self._sql(
            "SELECT instrument FROM summaries WHERE instrument IN"
            " (SELECT instrument FROM summaries WHERE position > ?)"
            " GROUP BY instrument HAVING count(*) >= ?",
            [position, at_least],
        )
        return [name for (name,) in rows]

    def outdated(self) -> list[tuple[int, str]]:
        """The position and id of each record whose row an earlier release wrote."""
        return self._sql(
            "SELECT position, id FROM summaries WHERE NOT EXISTS"
            " (SELECT 1 FROM customers WHERE customers.id = summaries.id) ORDER BY position"
        )

    def forks(self) -> list[tuple[int, str, str]]:
        return self._sql("SELECT position, id, sha256 FROM forks ORDER BY position")

    def former_events(self) -> list[tuple[int, str, str]]:
        """List (position, subject, action) of the events in the index of store format 1."""
        actions = {state: action for action, state in STATE_AFTER.items() if state != UNREVIEWED}
        rows = self._sql("SELECT position, subject, review FROM events")
        return [(at, subject, actions.get(review, "?")) for at, subject, review in rows]

    def head(self, box: str, journal: str) -> Head | None:
        rows = self._sql(
            "SELECT seq, sha256 FROM summaries JOIN details USING (id)"
            " WHERE box = ? AND journal = ? ORDER BY seq DESC LIMIT 1",
            [storable(box), storable(journal)],
        )
        return Head(*rows[0]) if rows else None

    def missing(self, box: str, journal: str, limit: int) -> list[int]:
        held = "FROM summaries WHERE box = ? AND journal = ?"
        values = [storable(box), storable(journal)]
        count, last = self._sql(f"SELECT count(*), max(seq) {held}", values)[0]
        found: list[int] = []
        if count != (last or 0):
            expected = 1
            for (seq,) in self._sql(f"SELECT seq {held} ORDER BY seq", values):
                found += range(expected, seq)[: limit - len(found)]
                expected = seq + 1
        return found

    def _review(self, record_id: str) -> str:
        query = "SELECT subject, review FROM reviews WHERE subject IN (?, ?)"
        listed = dict(self._sql(query, [record_id, STORE]))
        return listed.get(record_id) or listed.get(STORE, UNREVIEWED)

    def _rows(self, clause: str, values: Sequence[SqlValue]) -> list[Row]:
        select = f"SELECT position, sha256, words, rest, addressee, {', '.join(_COLUMNS)}"
        tables = "summaries JOIN details USING (id) LEFT JOIN addressees USING (id)"
        found = self._sql(f"{select} FROM {tables} {clause}", values)
        return [
            Row(at, sha256, words, self._summary(at, rest, addressee, columns))
            for at, sha256, words, rest, addressee, *columns in found
        ]

    def _summary(
        self, position: int, rest: str, addressee: str | None, columns: list[SqlValue]
    ) -> Summary:
        try:
            fields = json.loads(rest)
            if not fields.keys() >= {"phases", "customer"}:
                fields = _UNREADABLE | fields | json.loads(self.renew({position: str(columns[0])}))
            fields["addressee"] = addressee or ""
            fields |= zip(_COLUMNS, columns, strict=True)
            fields["agree"] = bool(fields["agree"])
            for name in ("warnings", "departures"):
                fields[name] = tuple(fields[name])
            fields["phases"] = tuple(
                Phase(phase, verdict, tuple(departures), tuple(failed))
                for phase, verdict, departures, failed in fields["phases"]
            )
            fields["points"] = tuple(Point(*point) for point in fields["points"])
            fields["incidents"] = tuple(Incident(**each) for each in fields["incidents"])
            return Summary(**fields)
        except (ValueError, TypeError, KeyError):
            raise StoreDamaged(_DAMAGED) from None

    def renew(self, ids: Mapping[int, str]) -> str:
        """Derive again the fields of rows that an earlier release wrote. Return the last one's.

        Rebuilding the index instead would drop the rows that reveal missing records.
        """
        renewed = "{}"
        for position, entry in self._intact(RECORDS, min(ids), max(ids)):
            # `verify` reports damaged records, and the index may be read-only.
            with suppress(BadInput, StoreError):
                if position in ids and (stored := unpack(entry)).record.id == ids[position]:
                    renewed = _rest(summary := summarise(self.with_identity(stored)))
                    self._sql("UPDATE details SET rest = ? WHERE id = ?", [renewed, summary.id])
                    self._list_facets(summary)
        return renewed

    def _put(self, table: str, columns: Mapping[str, SqlValue]) -> None:
        """Insert or replace; the first column is the table's key."""
        key, *others = columns
        updates = ", ".join(f"{name} = excluded.{name}" for name in others)
        self._sql(
            f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"
            f" ON CONFLICT ({key}) DO UPDATE SET {updates}",
            list(columns.values()),
        )


def _rest(summary: Summary) -> str:
    """Return the fields that have no column, as JSON."""
    rest = {name: value for name, value in vars(summary).items() if name not in _COLUMNS}
    rest |= {name: [[*vars(x).values()] for x in rest[name]] for name in ("points", "phases")}
    return json.dumps(rest | {"incidents": [*map(vars, summary.incidents)]})


def _where(query: Query) -> tuple[str, list[SqlValue]]:
    exact = {name: value for name in _EXACT if (value := getattr(query, name))}
    tests: list[_Test] = []
    if query.as_found and (verdict := exact.pop("verdict", None)):
        failed = "SELECT id FROM failures_as_found"
        matching = f"verdict = ? AND id NOT IN ({failed}) OR id IN ({failed} WHERE found = ?)"
        tests.append((f"({matching})", [verdict] * 2))
    # An instrument has few records. An expression keeps SQLite from preferring another index.
    text, number = (" || ''", " + 0") if query.instrument or query.instruments else ("", "")
    for name, value in exact.items():
        tests.append((f"{name}{text * (name != 'instrument')} = ?", [storable(value)]))
    if query.agree is not None:
        tests.append((f"agree{number} = ?", [int(query.agree)]))
    if not query.void:
        tests.append(("review <> ?", ["void"]))
    if query.purpose:
        if query.purpose not in PURPOSES:
            raise BadInput(f"the purpose is {' or '.join(PURPOSES)}")
        tests.append((f"words {'NOT ' * (query.purpose != CHECK)}LIKE ?", [CHECK_WORDS + "%"]))
    if query.since:
        tests.append(("utc >= ?", [_moment(query.since, "T00:00:00Z")]))
    if query.until:
        tests.append(("utc <= ?", [_moment(query.until, "T23:59:59Z")]))
    if query.instruments:
        tests.append(_among("instrument", query.instruments))
    if named := _by_name(query):
        tests.append(_joined("OR", [_joined("AND", named), *_also(query)]))
    clause, values = _joined("AND", tests)
    return f"WHERE {clause}" if tests else "", values


def _by_name(query: Query) -> list[_Test]:
    words, tests = set((query.text or "").casefold().split()), list[_Test]()
    if len(words) > _MAX_WORDS:
        raise BadInput(f"a search takes at most {_MAX_WORDS} words")
    for word in words:
        like, literal = "LIKE ? ESCAPE '!'", re.sub(r"[!%_]", r"!\g<0>", storable(word))
        addressed = f"id IN (SELECT id FROM addressees WHERE folded {like})"
        tests.append((f"(words {like} OR {addressed})", [f"%{literal}%"] * 2))
    if query.customers:
        among, names = _among("", query.customers)
        addressed = f"SELECT id FROM addressees WHERE addressee {among}"
        owned = f"SELECT id FROM customers WHERE customer {among} AND NOT EXISTS"
        owned += " (SELECT 1 FROM addressees WHERE addressees.id = customers.id)"
        tests.append((f"id IN ({addressed} UNION ALL {owned})", names * 2))
    return tests


def _also(query: Query) -> list[_Test]:
    return [_among("id", query.also)] if query.also else []


def _among(column: str, names: Sequence[str]) -> _Test:
    return f"{column} IN ({', '.join('?' * len(names))})", [*map(storable, names)]


def _joined(word: str, tests: list[_Test]) -> _Test:
    values = [value for _, own in tests for value in own]
    return f"({f' {word} '.join(clause for clause, _ in tests)})", values


def _moment(text: str, time_of_day: str) -> str:
    try:
        if match := _MOMENT.fullmatch(text):
            datetime.fromisoformat(text)
            return text if match[1] else text + time_of_day
    except ValueError:
        pass
    raise BadInput(f"{text[:40]!r} is not a date such as 2026-01-31")
