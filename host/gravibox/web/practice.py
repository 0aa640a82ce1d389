"""A simulated balance for the Measure page, on which a flask is handled as the prompts say."""

import secrets
import time

from gravibox.measure.box_on_host import WeightSource
from gravibox.measure.dialog import Dialog
from gravibox.simulator.bench import scenarios
from gravibox.simulator.bench.workplace import Workplace
from gravicore.balance.session import Session

_TICK_S = 0.02


def form_values() -> dict[str, str]:
    """The start form, filled in for the simulated flask and its room."""
    scenario = scenarios.scenario("contained")
    flask = scenario["jobs"][0]["instrument"]
    air = dict(zip(("air_temp_c", "pressure_hpa", "humidity_pct"), scenario["air"], strict=True))
    return {
        "instrument": "SIMULATED-FLASK",
        "procedure": "contained",
        "nominal_ml": flask["nominal_ml"],
        "limit": flask["limit"],
        "repeats": "3",
        **{k: str(x) for k, x in {"water_temp_c": scenario["water_temp_c"], **air}.items()},
    }


class SimulatedBalance(Session, WeightSource):
    origin = "simulated"

    def __init__(self, dialog: Dialog) -> None:
        WeightSource.__init__(self)
        scenario = scenarios.scenario("contained")
        scenario["seed"] = secrets.randbelow(1000)
        self._bench, self._dialog, self._followed = Workplace(self.ticks_ms, scenario), dialog, ""
        Session.__init__(self, {"family": "sics"}, self.ticks_ms())

    def poll(self) -> None:
        time.sleep(_TICK_S)
        prompt, balance = self._dialog.asked[1], self._bench.rig.balance
        # A reading that is repeated has the same prompt, but more readings before it.
        step = f"{prompt.count} {len(self._dialog.readings)}"
        if prompt.kind == "step" and prompt.ok and step != self._followed:
            self._followed = step
            self._bench.hands.follow(prompt.text)
        self._bench.hands.tick()
        balance.receive(self.step(self.ticks_ms(), balance.transmit()))

    def discard(self) -> None:
        self.forget(self.ticks_ms(), self._bench.rig.balance.transmit())
