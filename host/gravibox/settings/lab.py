"""Loading and checking lab.toml: the letterhead, and the lists that a box's operator picks from."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Literal, cast, overload

from typing_extensions import TypedDict

from gravibox.common.errors import BadInput, Question, at
from gravibox.common.wording import quoted, suggestion
from gravibox.records.identity import AT, qualified
from gravibox.settings import toml
from gravibox.settings.box import check_box_name
from gravibox.settings.numbers import Series
from gravibox.settings.own_limits import OwnLimit, clean_rows, with_own_limit
from gravibox.settings.own_plans import OIML, SET_BY_A_PLAN, OwnPlan, check_plan, with_own_plan
from gravibox.settings.schema import SECTIONS, check_ranges, condition_text, keys_of, settings_of
from gravibox.settings.values import clean
from gravicore import methods, setup
from gravicore.errors import WrongUnit
from gravicore.shapes import box
from gravicore.shapes import setup as shapes
from gravicore.shapes.box import Operator
from gravicore.shapes.setup import Equipment, Instrument, Method, Setup

Item = Mapping[str, object]  # an entry of any section, for code that is driven by `keys_of`

SINGLE = ("laboratory", "certificates")  # the sections that have one item, with no name
# The key that decides which other keys an item has.
VARIANT_KEYS = {"instrument": "procedure", "equipment": "kind"}
# What the register alone keeps of an instrument. No box or record gets it.
REGISTER_ONLY = ("due", "interval", "interval_months", "room", "retired", "needs_details")
OF_A_SLIP = ("account", "size", "reason")  # what a meter's owner is told, beside the results
_NAMING = ("id", "description", "serial", "customer", *OF_A_SLIP, *REGISTER_ONLY)
_HOST_ONLY = ("method", "box", *REGISTER_ONLY)


class ListedInstrument(box.ListedInstrument, total=False):
    box: str
    due: str
    interval: str  # between calibrations, in the customer's words
    interval_months: int
    room: str
    retired: str  # the date
    needs_details: list[str]  # the settings that it must be given before it can be measured


class ListedEquipment(
    shapes.Balance, shapes.WaterThermometer, shapes.Barometer, shapes.Hygrometer, total=False
):
    kind: str
    box: str


class Customer(TypedDict, total=False):
    name: str
    address: str


class Model(TypedDict, total=False):
    name: str  # it is the model of each instrument whose description has these words
    interval_months: int


class Certificates(TypedDict, total=False):
    number: str  # a pattern such as CAL-{year}-{serial:04}
    first_serial: int
    second_person: bool  # nobody approves their own work
    signing_key: str  # a path relative to the data folder, as is `signing_certificate`
    signing_certificate: str
    timestamp_url: str


@dataclass(frozen=True)
class Letterhead:
    name: str = ""
    address: str = ""
    country: str = ""  # ISO 3166, two capitals
    place: str = ""  # where the work is done, if not at the address
    logo: Path | None = None
    accreditation: str = ""
    traceability: str = ""


@dataclass(frozen=True)
class LabSettings:
    """The content of lab.toml. Each item has only the keys that the file gives, no defaults."""

    laboratory: Letterhead = Letterhead()
    operators: list[Operator] = field(default_factory=list)
    methods: list[Method] = field(default_factory=list)
    instruments: list[ListedInstrument] = field(default_factory=list)
    equipment: list[ListedEquipment] = field(default_factory=list)
    limits: list[OwnLimit] = field(default_factory=list)
    certificates: Certificates = field(default_factory=lambda: Certificates())
    customers: list[Customer] = field(default_factory=list)
    models: list[Model] = field(default_factory=list)
    plans: list[OwnPlan] = field(default_factory=list)
    # The store adds what the file cannot say: former ids, customers by their case-folded former
    # names, and the marks of the instruments whose due date an approval has moved.
    former_ids: Sequence[tuple[str, ListedInstrument]] = field(default=(), compare=False)
    former_customers: Mapping[str, Customer] = field(default_factory=dict, compare=False)
    moved: Container[tuple[str, str]] = field(default=(), compare=False)
    _checked: set[str] = field(default_factory=set, init=False, compare=False, repr=False)

    @classmethod
    def of(cls, sections: Mapping[str, Iterable[Any]], folder: Path) -> "LabSettings":
        """From items that are already clean. A logo's path is relative to `folder`."""
        about, rules = ({**next(iter(sections.get(name, ())), {})} for name in SINGLE)
        if "logo" in about:
            about["logo"] = folder / about["logo"]
        lists: dict[str, Any] = {_plural(name): [*sections.get(name, ())] for name in SECTIONS}
        return cls(Letterhead(**about), certificates=cast(Certificates, rules), **lists)

    @cached_property
    def wrong_units(self) -> dict[str, str]:
        """Check every instrument. Return, by id, why a volume must be in the wrong unit.

        The first release accepted such entries, so they must not stop the file from loading.
        """
        return {x["id"]: why for x in self.instruments if (why := self.wrong_unit(x))}

    def wrong_unit(self, instrument: ListedInstrument) -> str | None:
        """Check one instrument, as `wrong_units` does."""
        with at(f"instrument {quoted(instrument['id'])}"):
            try:
                self.check(instrument)
            except WrongUnit as wrong_unit:
                return str(wrong_unit)
        return None

    def named(self, name: str) -> list[ListedInstrument]:
        """The instruments with this id, in any case. "P1 @ Customer" names only that customer's."""
        name = " ".join(name.split()).casefold()
        return self._by_id.get(name) or [
            each
            for each in self._by_id.get(name.partition(AT)[0], [])
            if name in map(str.casefold, qualified(each["id"], each.get("customer", "")))
        ]

    def listed(self, name: str, customer: str = "") -> ListedInstrument | None:
        """The instrument of that name. If several customers have one, `customer` says whose."""
        found = self.named(name)
        own = [each for each in found if same_name(each.get("customer", ""), customer)]
        if found[1:] and not own:
            raise Question(
                f"{len(found)} customers have a {quoted(name)}, so say whose is meant: "
                + " or ".join(quoted(self.full_name(each)) for each in found),
                {},
            )
        return next(iter(own + found), None)

    def customer(self, name: str) -> Customer | None:
        """The customer who has this name, or who had it."""
        folded = " ".join(name.split()).casefold()
        return self.all_customers.get(folded) or self.former_customers.get(folded)

    def customer_name(self, name: str) -> str:
        return (self.customer(name) or Customer(name=name))["name"]

    def measured(self, name: str, customer: str) -> ListedInstrument | None:
        """The instrument that readings are of. A customer's own, even renamed, comes first."""
        customer = self.customer_name(customer)
        is_theirs = any(same_name(x.get("customer", ""), customer) for x in self.named(name))
        renamed = self.formerly(name, customer)
        if renamed and customer and "customer" in renamed and not is_theirs:
            return renamed
        return self.listed(name, customer) or renamed

    def formerly(self, name: str, customer: str = "") -> ListedInstrument | None:
        """The instrument that had this id, if there is just one."""
        found = [
            each
            for old, each in self.former_ids
            if same_name(old, name)
            and (not customer or same_name(each.get("customer", customer), customer))
        ]
        return found[0] if len(found) == 1 else None

    def full_name(self, instrument: ListedInstrument, short: bool = False) -> str:
        """Its id, with its customer if another's instrument has that id. `short` is for a box."""
        others = self._by_id.get(instrument["id"].casefold(), [])
        if not (others[1:] and "customer" in instrument):
            return instrument["id"]
        full, brief = qualified(instrument["id"], instrument["customer"])
        return brief if short and len(self.named(brief)) == 1 else full

    @cached_property
    def _by_id(self) -> dict[str, list[ListedInstrument]]:
        found: dict[str, list[ListedInstrument]] = {}
        for each in self.instruments:
            found.setdefault(each["id"].casefold(), []).append(each)
        return found

    @cached_property
    def all_customers(self) -> dict[str, Customer]:
        """By case-folded name: those with an entry, and those that only an instrument names."""
        names = {each["customer"] for each in self.instruments if "customer" in each}
        every = [*(Customer(name=name) for name in sorted(names)), *self.customers]
        return dict(sorted({each["name"].casefold(): each for each in every}.items()))

    def items(self, section: str) -> Sequence[Item]:
        return getattr(self, _plural(section))

    @overload
    def find(self, section: Literal["method"], name: str) -> Method: ...
    @overload
    def find(self, section: Literal["instrument"], name: str) -> ListedInstrument: ...
    @overload
    def find(self, section: Literal["equipment"], name: str) -> ListedEquipment: ...
    def find(self, section: str, name: str) -> Item:
        if section == "instrument" and (found := self.listed(name)):
            return found
        named = {name_of(section, item): item for item in self.items(section)}
        if name not in named:
            raise BadInput(f"no {section} {quoted(name)} is listed{suggestion(name, named)}")
        return named[name]

    def equipment_for(self, box: str | None) -> Equipment:
        """A box's equipment by kind: its own item, or else the only one that names no box."""
        serving = [x for owner in (None, box) for x in self.equipment if x.get("box") == owner]
        unsure = self.unsure_equipment(box)
        found = {x["kind"]: without(x, "kind", "box") for x in serving if x["kind"] not in unsure}
        return cast(Equipment, found)

    def unsure_equipment(self, box: str | None) -> list[str]:
        """The kinds of equipment that the box has none of, while several items name no box."""
        free = [each["kind"] for each in self.equipment if "box" not in each]
        own = {each["kind"] for each in self.equipment if box and each.get("box") == box}
        return [kind for kind in dict.fromkeys(free) if free.count(kind) > 1 and kind not in own]

    def method_of(self, instrument: ListedInstrument) -> Method:
        return self.find("method", instrument["method"]) if "method" in instrument else {}

    def check(self, instrument: ListedInstrument) -> None:
        """Check an instrument's settings. Instruments with equal settings are checked only once."""
        if "needs_details" in instrument:
            clean(instrument, keys_of("instrument", instrument["procedure"]))
            check_ranges("instrument", instrument)
            self.method_of(instrument)
            with_own_plan(instrument, self.plans)
            return
        settings = repr([without(instrument, *_NAMING), [x in instrument for x in OF_A_SLIP]])
        if settings not in self._checked:
            self.resolve(instrument, self.method_of(instrument), {}, "")
            self._checked.add(settings)

    def inlined(self, instrument: Instrument) -> Instrument:
        """Return the instrument with the figures of the own table or plan that it names."""
        return with_own_plan(with_own_limit(instrument, self.limits), self.plans)

    def resolve(
        self, instrument: Instrument, method: Method, equipment: Equipment, operator: str
    ) -> Setup:
        """Return the setup that a box would record. Refuse instrument settings with no effect."""
        require_details(instrument)
        given = cast(Instrument, without(self.inlined(instrument), *_HOST_ONLY))
        resolved = setup.resolve(given["procedure"], operator, {**given}, {**method}, {**equipment})
        _refuse_unused(given, resolved["instrument"], "instrument")
        list(methods.load(given["procedure"]).groups(resolved))  # looks up the limit of each point
        return resolved


def _plural(section: str) -> str:
    return section if section == "equipment" else section + "s"


def same_name(one: str, other: str) -> bool:
    return one.casefold().split() == other.casefold().split()


def of_customer(instruments: Iterable[ListedInstrument], customer: str) -> list[ListedInstrument]:
    """The customer's instruments, or all of them if no customer is named."""
    return [x for x in instruments if not customer or same_name(x.get("customer", ""), customer)]


def require_customer(lab: LabSettings, name: str) -> None:
    """Refuse a misspelt name in a filter, which would make it seem that nothing is due."""
    if name and " ".join(name.split()).casefold() not in lab.all_customers:
        known = [each["name"] for each in lab.all_customers.values()]
        raise BadInput(f"no customer {quoted(name)} is listed{suggestion(name, known)}")


def mark_of(section: str, item: Item) -> tuple[str, str]:
    """What no two items of a section may share: the name, and an instrument's customer."""
    customer = str(item.get("customer", "")) if section == "instrument" else ""
    return name_of(section, item).casefold(), customer.casefold()


def _awaited(instrument: Item) -> list[str]:
    wanted = cast(list[str], instrument.get("needs_details", []))
    planned = SET_BY_A_PLAN if instrument.get("plan", OIML) != OIML else ()
    return [key for key in wanted if key not in (*instrument, *planned)]


def require_details(instrument: Item) -> None:
    if awaited := _awaited(instrument):
        raise Question(
            f"{quoted(instrument['id'])} needs details before it is measured: {', '.join(awaited)}",
            {" ".join(f"--set {key}=VALUE" for key in awaited): ""},
        )


def is_ready(instrument: ListedInstrument) -> bool:
    """Whether an instrument may be offered for measuring."""
    return instrument.keys().isdisjoint(("retired", "needs_details"))


def without(item: Item, *keys: str) -> Item:
    return {key: value for key, value in item.items() if key not in keys}


def name_of(section: str, item: object) -> str:
    """Return an item's name or id, or "" if it has none, as in [laboratory]."""
    name = item.get(SECTIONS.get(section, "name"), "") if isinstance(item, Mapping) else ""
    return "" if section in SINGLE else " ".join(str(name).split())


def lab_path(data_dir: Path) -> Path:
    return Path(data_dir) / "lab.toml"


def load_lab(data_dir: Path) -> LabSettings:
    path = lab_path(data_dir)
    return parse_lab(toml.read_text(path), path) if path.exists() else LabSettings()


def parse_lab(text: str, path: Path) -> LabSettings:
    return parse_sections(text, path)[0]


@lru_cache(maxsize=1)  # checking a long register is slow
def parse_sections(text: str, path: Path) -> tuple[LabSettings, dict[str, list[Item]]]:
    """Return the settings, and the items of each section that the file has."""
    with at(path):
        document, sections = toml.parse(text), dict[str, list[Item]]()
        for name in SINGLE:
            with at(name):
                sections[name] = (
                    [item] if (item := clean_item(name, document.pop(name, {}))) else []
                )
        sections |= {section: _clean_items(section, items) for section, items in document.items()}
        check_references(lab := LabSettings.of(sections, Path(path).parent))
    return lab, sections


def refuse_wrong_units(lab: LabSettings) -> None:
    for name, why in lab.wrong_units.items():
        raise BadInput(f"instrument {quoted(name)}: {why}")


def clean_item(section: str, given: object) -> dict[str, Any]:
    """Validate one item's own keys. `parse_lab` checks its references to other items."""
    rows = None
    if section == "limit" and isinstance(given, Mapping):
        given, rows = without(given, "rows"), given.get("rows")
    item = clean(given, keys_of(section))
    for key in (SECTIONS.get(section), VARIANT_KEYS.get(section)):
        if key and key not in item:
            raise BadInput(f"{key} is missing{suggestion('', keys_of(section)[key].choices)}")
    if "country" in item:
        item["country"] = _country_code(str(item["country"]))
    if "number" in item:
        Series.of(str(item["number"]), "2000-01")
    if "box" in item:
        check_box_name(str(item["box"]))
    if awaited := _awaited(item):
        item["needs_details"] = list[str | int](awaited)
    else:
        item.pop("needs_details", None)
    if section == "equipment":
        sensor = cast(ListedEquipment, item)
        check_ranges(sensor["kind"], clean(item, keys_of(section, sensor["kind"])))
        if Decimal(sensor.get("min_c", "-inf")) >= Decimal(sensor.get("max_c", "inf")):
            raise BadInput("min_c must be below max_c")
    elif section == "method":
        check_method(cast(Method, item))
    elif section == "plan":
        check_plan(cast(OwnPlan, item))
    return {**item, "rows": clean_rows(rows)} if section == "limit" else {**item}


def _country_code(text: str) -> str:
    if not (len(text) == 2 and text.isascii() and text.isalpha()):
        raise BadInput(f"country: {quoted(text)} is not a two-letter ISO 3166 code, such as DE")
    return text.upper()


def check_equipment(item: ListedEquipment) -> None:
    """Check that a run can use the item. Files of earlier releases must load without this."""
    with at(f"equipment {quoted(item['id'])}"):
        own = {item["kind"]: {**without(item, "kind", "box")}}
        setup.resolve("contained", "", {"nominal_ml": "1"}, {}, own)


def check_method(method: Method) -> None:
    check_ranges("method", method)
    flask = setup.resolve("contained", "", {"nominal_ml": "1"}, {**method}, {})
    conditional = {row["key"] for row in settings_of("method") if condition_text(row["use"])}
    _refuse_unused(without(method, *set(method) - conditional), flask["method"], "method")


def _refuse_unused(given: Item, used: Item, section: str) -> None:
    for key in sorted(set(given) - set(used)):
        conditions = (
            condition_text(row["use"]) for row in settings_of(section) if row["key"] == key
        )
        use = next(conditions, "") or "by other procedures or modes"
        raise BadInput(f"{key} would have no effect: it is used only {use}")


def _clean_items(section: str, items: toml.Toml) -> list[Any]:
    if section not in SECTIONS:
        known = [*SINGLE, *SECTIONS]
        raise BadInput(f"unknown section {quoted(section)}{suggestion(section, known)}")
    if not isinstance(items, list):
        raise BadInput(f"start each {section} with [[{section}]], in double brackets")
    cleaned: dict[tuple[str, str], Item] = {}
    for number, given in enumerate(items, 1):
        name = name_of(section, given)
        with at(f"{section} {quoted(name) if name else f'number {number}'}"):
            item = clean_item(section, given)
            if cleaned.setdefault(mark_of(section, item), item) is not item:
                raise BadInput("it is listed twice")
    return list(cleaned.values())


def check_references(lab: LabSettings) -> None:
    _ = lab.wrong_units
    serving: dict[tuple[str, str], ListedEquipment] = {}
    for item in (each for each in lab.equipment if "box" in each):
        if (other := serving.setdefault((item["kind"], item["box"]), item)) is not item:
            raise BadInput(
                f"equipment {quoted(other['id'])} and {quoted(item['id'])} are both the "
                f"{item['kind']} of {item['box']}; leave the box out of one"
            )
