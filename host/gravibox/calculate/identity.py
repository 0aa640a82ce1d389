"""What a file says about an instrument: its id, customer, serial number, maker and model."""

import re
from collections.abc import Mapping, Sequence
from typing import cast

from gravibox.calculate.cells import first
from gravibox.calculate.request import Entries, Request
from gravibox.common.errors import BadInput, Question
from gravibox.common.wording import argument, quoted
from gravibox.settings import keys_of
from gravibox.settings.lab import same_name
from gravibox.settings.values import clean
from gravibox.sheets.columns import GROUP
from gravibox.sheets.table import FoundTable, Row
from gravibox.sheets.titles import IDENTITY, subjects
from gravibox.sheets.units import words

DESCRIBING = ("customer", "serial", "description")
# A name that describes a model, and so is no instrument's id: it has no number, has two words,
# states a volume, or is a letter and a usual size in µL, such as P200 or L-1000XLS.
_MODEL = re.compile(
    r"(?i)^\D*[^\W\d]{4}\D*$|[^\W\d]{3} [^\W\d]{3}|\d ?[µμum]l\b|[^\W\d]{4} \d+-?\d{2}"
    r"|(^|[^\W\d]{4} )(P|L-?)(2|[12]0|[123]00|[15]000)[a-z]*$"
)


def entries_for(
    table: FoundTable, rows: Sequence[Row], request: Request, procedure: str
) -> tuple[Entries, list[str]]:
    """Return one instrument's settings with what the file says about it, and notes on the rest."""
    label, said = rows[0].values.get(GROUP), _said(table, rows)
    if request.owner:
        said.setdefault("customer", request.owner)
    if label and request.instrument:
        raise BadInput("the file names each instrument, so leave out --instrument")
    listed = {x["id"].casefold() for x in request.lab.instruments if x["procedure"] == procedure}
    called = said.pop("called", "")
    if called.casefold() not in listed and _MODEL.search(called):
        said["maker"], called = f"{said.get('maker', '')} {called}", ""
    names = [x for x in (said.get("instrument"), called, said.get("serial")) if x]
    names.sort(key=lambda name: (name.casefold() not in listed, name == said.get("serial")))
    titled = [x for x in names if request.needs_id or x.casefold() in listed or "column" in said]
    name = request.instrument or label or next(iter(titled), "")
    entries = Entries(request, procedure, " ".join(name.split()), _owner(request, name, said))
    said["description"] = " ".join(f"{said.get('maker', '')} {said.get('model', '')}".split())
    unclear = (name for name in IDENTITY if table.facts.get(name) == "")
    notes = [f"the text gives more than one {name}, so none was taken" for name in unclear]
    own = cast(dict[str, str], entries.instrument)
    if entries.listed and own["id"] not in (x["id"] for x in request.lab.named(name)):
        notes.append(f"{quoted(name)} is now called {quoted(own['id'])}")
    for key in (x for x in DESCRIBING if request.settings.get(x) != ""):  # "" takes one out
        try:
            text = str(clean({key: said.get(key)}, keys_of("instrument")).get(key, ""))
        except BadInput as why:
            notes.append(f"left out of the record: {why}")
            continue
        if not text or (known := own.setdefault(key, text)) == text:
            continue
        if key == "serial" and key not in request.settings and _plain(known) != _plain(text):
            raise Question(
                f"the file gives the serial number {quoted(text)}, but {quoted(name)} is listed "
                f"with {quoted(known)}",
                {
                    f"--set {argument(f'serial={x}')}": f"{quoted(x)} is right"
                    for x in (known, text)
                },
            )
        if key == "customer" and key not in request.settings and _is_anothers(request, own, said):
            raise Question(
                f"the readings are for {quoted(text)}, but {quoted(name)} is listed for "
                f"{quoted(known)}",
                _customers_as_answers([known, text]),
            )
        notes.append(f"the {key} is {quoted(known)}, although the file says {quoted(text)}")
    return entries, notes


def _is_anothers(request: Request, listed: Mapping[str, str], said: Mapping[str, str]) -> bool:
    """Whether the file's customer is in doubt. It may be the listed one, with an address added."""
    own, named = words(listed["customer"]), words(request.lab.customer_name(said["customer"]))
    if request.lab.customer(said["customer"]):
        return own != named
    has_its_serial = "serial" in said and _plain(said["serial"]) == _plain(listed.get("serial", ""))
    return request.needs_id and not (has_its_serial or own == words(said["customer"].split(",")[0]))


def _owner(request: Request, name: str, said: Mapping[str, str]) -> str:
    """Whose instrument is meant. Asks if several customers have one of that id."""
    listed, customer = request.lab.named(name), request.lab.customer_name(said.get("customer", ""))
    owners = [each.get("customer", "") for each in listed]
    is_clear = customer and (
        request.lab.formerly(name, customer) or any(same_name(x, customer) for x in owners)
    )
    if not listed[1:] or is_clear or "customer" in request.settings:
        return customer
    serial = _plain(str(request.settings.get("serial", said.get("serial", ""))))
    meant = [
        x.get("customer", "") for x in listed if serial and _plain(x.get("serial", "")) == serial
    ]
    if len(meant) == 1:
        return meant[0]
    raise Question(f"{len(owners)} customers have a {quoted(name)}", _customers_as_answers(owners))


def _customers_as_answers(names: Sequence[str]) -> dict[str, str]:
    return {f"--set {argument(f'customer={x}')}": f"it belongs to {quoted(x)}" for x in names}


def _plain(serial: str) -> str:
    return re.sub(r"[\W_]", "", serial.casefold()).lstrip("0")


def _said(table: FoundTable, rows: Sequence[Row]) -> dict[str, str]:
    """Return the facts of the text, overridden by columns that have one value in these rows."""
    said = {name: text for name, text in table.facts.items() if text}
    if GROUP in rows[0].values:  # one serial number or id cannot be that of several instruments
        said = {name: said[name] for name in said.keys() & {"customer", "maker", "model"}}
    for name, column in table.account.identity.items():
        if len(cells := {column.cell(row.cells) for row in rows} - {"", "-"}) == 1:
            said[name] = cells.pop()
    if own := first(rows, "instrument"):
        header = table.headers["instrument"]
        is_bare = "called" in subjects(header, table.layout) and header != "instrument"
        said |= {"column": header, "called" if is_bare else "instrument": own}
    return said
