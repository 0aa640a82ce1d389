"""A meter rig's water: the hand valve or the box's, and the meters that it runs through."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gravibox.simulator.bench.machine import Rig
    from gravibox.simulator.bench.shapes import Job

_GAL_L = 231 * 0.254**3
_LITRES = {"L": 1.0, "m³": 1000.0, "gal": _GAL_L, "ft³": 3.048**3}
_L_S = {"L/h": 1 / 3600, "L/min": 1 / 60, "m³/h": 1 / 3.6, "gal/min": _GAL_L / 60}


def _quantity(prompt: str, sizes: "dict[str, float]") -> float:
    words = [each.rstrip(",.") for each in prompt.split()]
    at = [n for n, word in enumerate(words) if word in sizes][0]
    return float(words[at - 1]) * sizes[words[at]]


class WaterLine:
    """`collect` is given the millilitres that have passed, at the line's pressure."""

    spills = False  # the hose has come out of the tank
    sticks = False  # the box's valve stays open once it has opened

    def __init__(
        self,
        rig: "Rig",
        job: "Job",
        collect: "Callable[[float], None]",
        scatter: "Callable[[float | None], float]",
    ) -> None:
        self._rig, self._collect, self._scatter = rig, collect, scatter
        self._listed, self._truth = job["instrument"], job["truth"]
        self.names: list[str] = []
        self.registers_l: list[float] = []
        self._errors_pct: list[dict[str, float]] = []
        self._add(job["instrument"]["id"], self._truth.get("errors_pct", {}))
        for name, errors_pct in self._truth.get("others", []):
            self._add(name, errors_pct)
        self._read: set[str] = set()
        self.flow_s = self._truth.get("flow_s", 0.0)  # how long the hand valve should stay open
        self.rate_l_s = self.floor_l = self._counted_l = 0.0
        self._flow, self._indicating = "", [1.0]
        self._by_hand = self._by_box = False
        self._passed_ms = self._held_ms = 0

    def register(self, prompt: str) -> float:
        """Read the register that a prompt asks for, in the unit that it names."""
        words = prompt.split()
        name = words[2] if words[1] == "of" else self.names[0]
        if name not in self.names:  # a person's own number: it takes an unused meter's place
            unused = [at for at, each in enumerate(self.names) if each not in self._read]
            if unused:
                self.names[unused[0]] = name
            else:
                self._add(name, {})
        self._read.add(name)
        return self.registers_l[self.names.index(name)] / _LITRES[words[-1]]

    def _add(self, name: str, errors_pct: "dict[str, float]") -> None:
        count = len(self.names)
        self.registers_l.append(self._truth.get("register_l", 1234.5) * (1 + 1.137 * count * count))
        self.names.append(name)
        self._errors_pct.append(errors_pct)

    def set_flow(self, prompt: str) -> None:
        self._flow = prompt.split()[4].rstrip(",")
        # Just below Q2 a meter cannot fail, so the operator aims a little above it.
        share = self._truth.get("rates", {}).get(self._flow, 1.02 if self._flow == "Q2" else 1)
        self.rate_l_s = _quantity(prompt, _L_S) * share
        if "purge_l" in self._truth:
            purged_l = abs(self._scatter(self._truth["purge_l"]))
            self.registers_l = [each + purged_l for each in self.registers_l]

    def divert(self, prompt: str = "") -> None:
        self._rig.pulses.add(7)  # the meter has been turning all along
        self._rig.pulses.divert(True)

    def open_valve(self, prompt: str) -> None:
        volume_l = _quantity(prompt, _LITRES)
        self.flow_s = self._truth.get("flow_s") or volume_l / (self.rate_l_s or 1)
        self.rate_l_s, self._by_hand = volume_l / self.flow_s, True
        self._begin()

    def shut_valve(self) -> None:
        self.tick()
        self._by_hand = self._by_box = False
        self._rig.pulses.divert(False)

    def _begin(self) -> None:
        self._passed_ms, scatter_pct = self._rig.now_ms(), self._truth.get("scatter_pct")
        self._indicating = [
            1 + (each.get(self._flow, 0) + self._scatter(scatter_pct)) / 100
            for each in self._errors_pct
        ]

    def tick(self) -> None:
        now_ms = self._rig.now_ms()
        if self._by_hand or self._by_box:
            self._pass(self.rate_l_s * (now_ms - self._passed_ms) / 1000)
            self._passed_ms = now_ms
        if self._rig.valve.is_open or (self.sticks and self._by_box):
            if not self._by_box:
                self._begin()
                if self._listed.get("start") == "flying":
                    self.divert()
            self._by_box, self._held_ms = True, now_ms
        elif self._by_box and now_ms - self._held_ms >= 1000 * self._truth.get("closing_s", 0):
            self._by_box = False
            self._rig.pulses.divert(False)

    def _pass(self, line_l: float) -> None:
        if self.spills:
            self.floor_l += line_l
        else:
            self._collect(1000 * line_l)
        for at, indicating in enumerate(self._indicating):
            self.registers_l[at] += line_l * indicating
        per_l = float(self._listed.get("pulses_per_l", 0))
        pulses_before = int(self._counted_l * per_l)
        self._counted_l += line_l * self._indicating[0]
        self._rig.pulses.add(int(self._counted_l * per_l) - pulses_before)
