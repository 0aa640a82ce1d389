"""Follows the tank while it fills: the quantity so far, the rate and the time left.

These figures only guide the operator and the valve. A result comes from the two weighings.
"""

from gravicore import meter_units
from gravicore.decimals import from_scaled, to_scaled
from gravicore.fixed import parse
from gravicore.meter_run import band_of, side_of
from gravifw.ui.layout import spread

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravifw.run.steps import Run

_SAMPLE_MS = 1000
# The rate is taken over this many steps of the balance, but over 3 to 30 samples.
_RATE_STEPS, _FEWEST, _MOST = 200, 3, 30


class Tank:
    def __init__(self, run: "Run") -> None:
        self._run, setup = run, run.log.setup
        above_4_c = to_scaled(run.box.sensors.water_temp_c or "20", 0) - 4
        self._z_ppm = 1_001_100 + 13 * above_4_c * above_4_c // 2  # Z within 0.1 %, up to 40 °C
        weighing = run.latest("before")
        assert "reading_g" in weighing
        self.before_ul = self._in_ul(weighing["reading_g"])
        self.step_ul = self._in_ul(setup["equipment"]["balance"]["resolution_g"])
        self.wanted_ul = to_scaled(run.group["volume_l"], 6)
        self.collected_ul = self.rate_ul_s = 0
        self.seen_ms: int | None = None  # when the balance last gave a weight
        self._band = band_of(run.group)
        self._unknown = ("", "---", "", "Band " + meter_units.band(setup["instrument"], self._band))
        self.figures = self._unknown
        self._samples: list[tuple[int, int]] = []  # ms and µL

    def _in_ul(self, grams: str) -> int:
        return to_scaled(grams, 3) * self._z_ppm // 1_000_000

    def poll(self, now_ms: int) -> None:
        reading, samples = self._run.balance.reading, self._samples
        if not (reading and reading.grams):
            if samples and now_ms - samples[-1][0] > 3 * _SAMPLE_MS:
                self.figures = self._unknown
            return
        if reading.at_ms == self.seen_ms:
            return
        at_ms = self.seen_ms = reading.at_ms
        self.collected_ul = self._in_ul(reading.grams) - self.before_ul
        if samples and at_ms - samples[-1][0] < _SAMPLE_MS:
            return
        samples.append((at_ms, self.collected_ul))
        while samples[_MOST:] or (
            samples[_FEWEST:] and self.collected_ul - samples[1][1] > _RATE_STEPS * self.step_ul
        ):
            samples.pop(0)
        since_ms, from_ul = samples[0]
        self.rate_ul_s = max(0, 1000 * (self.collected_ul - from_ul) // max(1, at_ms - since_ms))
        self.figures = self._written()

    def _written(self) -> "tuple[str, str, str, str]":
        """Return the time left, the quantity, the rate and its band."""
        instrument = self._run.log.setup["instrument"]
        left, rate, flow_l_h = "", "", from_scaled(36 * self.rate_ul_s, 4)
        if self.rate_ul_s:
            left_s = max(0, self.wanted_ul - self.collected_ul) // self.rate_ul_s
            left = "%d:%02d left" % divmod(left_s, 60)
            remark = ("OK", "FAST", "SLOW")[side_of(self._band, parse(flow_l_h))]
            rate = spread(meter_units.rate(instrument, flow_l_h), remark)
        collected = meter_units.volume(instrument, from_scaled(self.collected_ul, 6))
        return left, collected, rate, self.figures[3]
