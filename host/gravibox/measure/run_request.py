"""What is to be measured, and the setup that a run of it records."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

from gravibox.calculate.request import Entries, Request
from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted
from gravibox.lab import worklists
from gravibox.measure import conditions
from gravibox.measure.box_on_host import NO_PULSES
from gravibox.settings import LabSettings, keys_of
from gravibox.settings.lab import ListedInstrument, is_ready
from gravibox.settings.values import at, clean
from gravibox.store import Store
from gravicore import methods
from gravicore.decision import repeats_needed
from gravicore.errors import InputError
from gravicore.meter_plans import MOST_METERS, beside
from gravicore.meter_run import OWN_KEYS
from gravicore.shapes.record import Conditions
from gravicore.shapes.setup import Instrument, Setup
from gravifw import procedures

_OF_ONE_METER = ("serial", "account", "description")
FINEST_G = "0.00000001"


@dataclass(frozen=True)
class RunRequest:
    request: Request
    procedure: str | None  # None takes the listed instrument's
    operator: str
    conditions: Conditions
    others: tuple[str, ...] = ()  # the ids of more meters on the same tank, in the line's order
    typed: bool = False  # the weights are typed in

    def resolve(self, step_g: str | None = "0.0001", recorded: bool = False) -> tuple[Setup, str]:
        """The setup, and the note on its conditions.

        `step_g` is the balance's last digit. With None, the readings' own digits will stand for it.
        """
        name = self.request.instrument or ""
        with at("operator"):
            operator = str(clean({"name": self.operator}, keys_of("operator")).get("name", ""))
        if not (name.strip() and operator):
            raise BadInput("a record needs its instrument's id and its operator")
        entries = self._entries()
        entries.settle_air(bool(self.conditions.keys() - {"water_temp_c"}))
        if recorded or self.typed:
            entries.method.setdefault("blanks", 0)
        if step_g:
            resolution_g = f"{max(Decimal(step_g), Decimal(FINEST_G)):f}"
            entries.equipment["balance"].setdefault("resolution_g", resolution_g)
        assumed = conditions.assume_uncertainties(entries.equipment)
        setup = entries.resolve()
        setup["operator"] = operator
        if "pulses_per_l" in setup["instrument"]:
            raise BadInput(NO_PULSES)
        if self.others:
            others = [self._beside(setup, each) for each in self.others]
            ids = [each["id"].casefold() for each in (setup["instrument"], *others)]
            if twice := [each for each in ids if ids.count(each) > 1]:
                raise BadInput(f"the meter {quoted(twice[0])} is named twice")
            setup["shared"] = {"run": "", "place": 1, "meters": len(ids), "others": others}
        return setup, conditions.statement(setup, assumed)

    def _beside(self, first: Setup, name: str) -> Instrument:
        """Return what another meter on the tank has of its own."""
        if first["instrument"]["procedure"] != "meter" or len(self.others) >= MOST_METERS:
            raise BadInput(f"only water meters share a tank, and at most {MOST_METERS}")
        settings = {k: x for k, x in self.request.settings.items() if k not in _OF_ONE_METER}
        request = replace(self.request, instrument=name, settings=settings)
        entries = Entries(request, "meter", name)
        other: Mapping[str, object] = entries.instrument
        if entries.listed:
            own = replace(self, request=request, others=()).resolve()[0]
            other = own["instrument"]
            if own["method"] != first["method"]:
                raise BadInput(f"{quoted(name)} is listed with another method. Test it apart")
        else:  # it is tested as the first one is
            other = {key: x for key, x in other.items() if key in OWN_KEYS.split()}
        try:
            return beside(first["instrument"], other)
        except InputError as error:
            raise BadInput(str(error)) from None

    @property
    def listed(self) -> ListedInstrument | None:
        customer = str(self.request.settings.get("customer", ""))
        return self.request.lab.listed(self.request.instrument or "", customer)

    @property
    def air_settled(self) -> bool:
        """Whether the method says how the air's density is found."""
        return bool(
            self._entries().method.keys() & {"air_model", "air_density_kg_m3", "altitude_m"}
        )

    def _entries(self) -> Entries:
        name, listed = self.request.instrument or "", self.listed
        procedure = self.procedure or (listed["procedure"] if listed else None)
        if procedure is None:
            raise BadInput(f"{quoted(name)} is not listed in lab.toml, so give its procedure")
        return Entries(self.request, procedure, name)


def without_verdict(setup: Setup) -> str:
    """Say why a procedure that can give a verdict will give none, if that is already known."""
    instrument, method = setup["instrument"], setup["method"]
    if "decision" not in method:
        return ""
    groups = methods.load(instrument["procedure"]).groups(setup)
    limits = [limit for each in groups if (limit := each.get("limit"))]
    if not limits:
        return "This run has no limit, so it will have no verdict."
    is_volume, needed = instrument["procedure"] != "meter", 1
    if any("random_ml" in each for each in limits):
        needed = repeats_needed(instrument, method)
    elif is_volume and method["decision"] != "simple" and "pooled_sd_ml" not in instrument:
        needed = 2  # a guard band rests on U, and one reading's U lacks the repeatability
    if method["repeats"] < needed:
        return f"With fewer than {needed} repeats it will have no verdict, unless it fails."
    return ""


def worklist(store: Store, lab: LabSettings) -> list[str]:
    """The ids that jobs are waiting for, the next one first."""
    active = {lab.full_name(each) for each in lab.instruments if is_ready(each)}
    return [name for name in worklists.waiting_ids(store) if name in active]


def require_hands_free(setup: Setup, what: str) -> None:
    name = setup["instrument"]["procedure"]
    group = next(methods.load(name).groups(setup))
    if not all(step.hands_free for step in procedures.load(name).plan(setup, group)):
        raise BadInput(f"{what} needs a hands-free procedure, such as pipette; {name} needs keys")
