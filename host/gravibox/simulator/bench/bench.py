"""A whole bench: the chips, the things on the pan and the operator, moved on by `tick`."""

from gravibox.simulator.bench.balance_formats import PROTOCOLS
from gravibox.simulator.bench.operator import Operator
from gravibox.simulator.bench.scenarios import catalogue_of, settings_of
from gravibox.simulator.bench.workplace import Workplace
from gravicore.balance.families import line_settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gravibox.simulator.bench.shapes import Scenario

TICK_MS = 20


class Bench(Workplace):
    def __init__(self, now_ms: "Callable[[], int]", scenario: "Scenario") -> None:
        super().__init__(now_ms, scenario)
        self.settings = settings_of(scenario)
        self.catalogue = catalogue_of(scenario)
        ids = [job["instrument"]["id"] for job in scenario["jobs"]] * scenario["runs"]
        self.operator = Operator(self, ids, scenario["pace_ms"])
        self.restart_operator()

    @property
    def done(self) -> bool:
        return self.operator.done

    @property
    def valve_is_open(self) -> bool:
        return self.rig.valve.is_open

    def tick(self) -> None:
        self.hands.tick()
        if self.attended:
            next(self._work)

    def suit_settings(self) -> None:
        """Fit the balance, display and resistor that the box's settings describe."""
        rig, given = self.rig, self.settings.get("balance", {})
        balance = rig.balance
        balance.family, balance.line = given.get("family", "sics"), line_settings(given)
        balance.commands, balance.mode = PROTOCOLS[balance.family][1], given.get("mode", "poll")
        if balance.mode == "poll" and not ("family" in given and balance.commands):
            balance.mode = "stream"  # the box will not ask
        rig.display.controller = self.settings.get("display", {}).get("controller", "ssd1306")
        rig.pt100.reference_ohm = float(self.settings.get("pt100", {}).get("reference_ohm", 430))

    def restart_operator(self) -> None:
        """Take over from a person, starting from whatever the display shows now."""
        self._work, self.attended = self.operator.work(), True

    def let_go(self) -> None:
        """Hand over to a person, with no key left pressed."""
        self.attended = False
        for key in self.rig.keys.levels:
            self.rig.keys.release(key)
