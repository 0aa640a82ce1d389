"""Reads the water and the air in the background, so that a weighing never waits for them."""

from gravicore.decimals import to_places
from gravifw.errors import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.record import Conditions
    from gravifw.boards import Hardware
    from gravifw.clock import Clock

_WATER_EVERY_MS = 1000  # the bias current is on for under a tenth of this
_AIR_EVERY_ROUNDS = 5  # sparingly: the BME280 warms itself


class Sensors:
    """The latest readings. A sensor has a value or a fault: a failure clears the old value."""

    def __init__(self, hardware: "Hardware", clock: "Clock") -> None:
        self.water_temp_c: str | None = None
        self.water_fault: str | None = "PT100 not read yet"
        self.air: Conditions = {}
        self.air_fault: str | None = "Air sensor not read yet"
        self.rounds = 0
        self.summary = ""
        self._hardware = hardware
        self._clock = clock

    def add_to(self, fields: "Conditions") -> "Conditions":
        """Add the latest value of each working sensor to `fields`."""
        if self.water_temp_c:
            fields["water_temp_c"] = self.water_temp_c
        fields.update(self.air)
        return fields

    async def run(self) -> None:
        while True:
            try:
                self.water_temp_c, self.water_fault = await self._hardware.thermometer.read(), None
            except Fault as fault:
                self.water_temp_c, self.water_fault = None, str(fault)
            if self.air_fault or self.rounds % _AIR_EVERY_ROUNDS == 0:
                try:
                    self.air, self.air_fault = await self._hardware.air.read(), None
                except Fault as fault:
                    self.air, self.air_fault = {}, str(fault)
            water, air = _shown(self.water_temp_c, 2), _shown(self.air.get("air_temp_c"), 1)
            self.summary = "H2O " + water + "° air " + air + "°"
            self.rounds += 1
            await self._clock.sleep_ms(_WATER_EVERY_MS)


def _shown(temp_c: "str | None", places: int) -> str:
    return "--" if temp_c is None else to_places(temp_c, places)
