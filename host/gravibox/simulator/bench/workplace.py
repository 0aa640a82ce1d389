"""What someone at the bench can see and do: the display, the keys and the things on the pan."""

from gravibox.simulator.bench.hands import Hands
from gravibox.simulator.bench.machine import Rig
from gravibox.simulator.bench.reader import read_rows

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from gravibox.simulator.bench.shapes import Scenario

_KEY_MS = 80  # held, and then released, for this long


def prompt_of(rows: "list[str]") -> str:
    return (rows[1] + " " + rows[2]).strip()


class Workplace:
    def __init__(self, now_ms: "Callable[[], int]", scenario: "Scenario") -> None:
        self.now_ms = now_ms
        balance, jobs, seed = scenario["balance"], scenario["jobs"], scenario["seed"]
        self.rig = rig = Rig(now_ms, scenario["board"], str(balance["family"]), seed=seed)
        for name, value in balance.items():
            setattr(rig.balance, name, value)
        rig.pt100.temp_c = scenario["water_temp_c"]
        rig.air.temp_c, rig.air.pressure_hpa, rig.air.humidity_pct = scenario["air"]
        rig.rtc.set(scenario["utc_s"])
        self.screenshots: list[bytes] | None = None  # if a list, collects the screens acted on
        self.key_presses = 0
        self._all_hands = {job["instrument"]["id"]: Hands(rig, job, seed) for job in jobs}
        self.hands = self._all_hands[jobs[0]["instrument"]["id"]]
        self._rows = [""] * 8
        self._read_at_write = 0

    def screen(self) -> "list[str]":
        display = self.rig.display
        if display.writes != self._read_at_write:
            self._read_at_write, self._rows = display.writes, read_rows(display.frame())
        return self._rows

    def follow(self) -> None:
        """Do what the display asks, with the instrument that it names."""
        rows = self.screen()
        for name, hands in self._all_hands.items():
            title = "%d meters" % len(hands.line.names) if hands.line.names[1:] else name
            if (rows[0] + " ").startswith(title + " "):
                self.hands = hands
        self.hands.follow(" ".join(rows[1:7]) if rows[7] == "OK  BACK" else prompt_of(rows))

    def press(self, key: str) -> "Iterator[None]":
        self.key_presses += 1
        for move in (self.rig.keys.press, self.rig.keys.release):
            move(key)
            yield from self.wait(_KEY_MS)

    def wait(self, limit_ms: int, over: "Callable[[], bool]" = bool) -> "Iterator[None]":
        until_ms = self.now_ms() + limit_ms
        while self.now_ms() < until_ms and not over():
            yield

    def take_screenshot(self) -> None:
        if self.screenshots is not None:
            self.screenshots.append(bytes(self.rig.display.frame()))
