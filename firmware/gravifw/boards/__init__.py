"""Opens every part of the box on the pins of its board."""

from gravifw.drivers.balance import Balance
from gravifw.drivers.bme280 import AirSensor
from gravifw.drivers.ds3231 import RealTimeClock
from gravifw.drivers.max31865 import Thermometer
from gravifw.drivers.panel import KEYS, Display, Keys
from gravifw.errors import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.box import BoardSettings
    from gravifw.clock import Clock
    from gravifw.drivers.pulses import Pulses
    from gravifw.drivers.valve import Valve
    from gravifw.shapes.ports import Machine


class Hardware:
    """The drivers. No part is accessed until it is used; a missing part then raises Fault."""

    def __init__(self, machine: "Machine", clock: "Clock", settings: "BoardSettings") -> None:
        from gravifw.boards.pins import BOARDS

        self.board = settings.get("board") or "pico_w"
        if self.board not in BOARDS:
            raise Fault("Unknown board in the settings")
        pins, pin = BOARDS[self.board], machine.Pin
        i2c = machine.I2C(pins["i2c"], sda=pin(pins["sda"]), scl=pin(pins["scl"]), freq=400000)
        spi = machine.SPI(
            pins["spi"],
            baudrate=1000000,
            polarity=0,
            phase=1,  # the MAX31865 takes SPI mode 1 or 3
            sck=pin(pins["sck"]),
            mosi=pin(pins["mosi"]),
            miso=pin(pins["miso"]),
        )
        select = pin(pins["cs"], pin.OUT, value=1)
        self.thermometer = Thermometer(spi, select, clock, settings.get("pt100") or {})
        self.air = AirSensor(i2c, clock, pin, pins.get("air_ok"))
        self.rtc = RealTimeClock(i2c)
        self.display = Display(i2c, settings.get("display") or {})
        self.keys = Keys([pin(pins[key], pin.IN, pin.PULL_UP) for key in KEYS], clock)
        self.balance = Balance(machine, pins, clock, settings.get("balance") or {})
        self._pulse_setup = machine, pins, settings.get("pulses") or {}
        self._pulses: Pulses | None = None
        self._valve: Valve | None = None

    @property
    def pulses(self) -> "Pulses":
        """Imported on first use: only meter runs count pulses."""
        if self._pulses is None:
            from gravifw.drivers.pulses import Pulses

            self._pulses = Pulses(*self._pulse_setup)
        return self._pulses

    @property
    def valve(self) -> "Valve":
        if self._valve is None:
            from gravifw.drivers.valve import Valve

            self._valve = Valve(*self._pulse_setup[:2])
        return self._valve
