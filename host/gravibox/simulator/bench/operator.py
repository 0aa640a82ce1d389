"""A scripted operator who reads the display and presses the keys. Each `yield` is one tick."""

from gravibox.simulator.bench.workplace import Workplace, prompt_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

# Screens, by their title or hint, that only need OK.
_JUST_OK = ("Operator", "Test", "Air density", "Unfinished run", "Warning", "Last fault")
_PATIENCE_MS = 15000  # before delivering again, when a delivery was not counted


class Operator:
    """Stops at any screen that the script does not know, such as a refusal."""

    def __init__(self, bench: Workplace, instrument_ids: "list[str]", pace_ms: int) -> None:
        self.finished = 0
        self.done = False
        self._bench = bench
        self._ids = instrument_ids
        self.pace_ms = pace_ms
        self._followed = ""

    def work(self) -> "Iterator[None]":
        while True:
            rows = self._bench.screen()
            title, hint = rows[0], rows[7]
            if hint.endswith("..."):
                pass  # the box is at work
            elif title.startswith("Gravibox") and "pick" in hint:
                self.done = self.finished >= len(self._ids)
                if not self.done:
                    yield from self._bench.wait(self.pace_ms)
                    yield from self._pick("Calibrate")
            elif title == "Instrument":
                yield from self._bench.wait(self.pace_ms)
                yield from self._pick(self._ids[self.finished])
            elif rows[1].startswith("Place ") and "meter" in title:
                names = self._bench.hands.line.names[int(title.split()[0]) :]
                yield from self._pick("Add a meter" if names else "Start")
                yield from self._key_in_number(names[0]) if names else ()
            elif hint.startswith("OK home"):
                self.finished += 1
                yield from self._confirm()
            elif title == "Same load?":  # the script refills a flask without lifting it
                yield from self._pick("It is a new load")
            elif "has not moved, but" in prompt_of(rows):  # the script reads every register anew
                yield from self._pick("Keep it")
            elif title in _JUST_OK or hint.startswith(("OK save", "OK go on")):
                yield from self._confirm()
            elif title not in ("Not accepted", "No result", "Cannot go on", "Not set up"):
                yield from self._step(rows)
            yield

    def _step(self, rows: "list[str]") -> "Iterator[None]":
        bench, hint, prompt = self._bench, rows[7], prompt_of(rows)
        printing = hint.startswith("PRINT") or prompt.startswith("Press PRINT")
        if hint.startswith("OK more"):
            yield from self._confirm()
        elif hint.startswith("OK  BACK"):
            bench.follow()
            yield from self._confirm()
        elif hint.startswith("↑↓ set"):
            places = len(rows[4].partition(".")[2])
            yield from self._key_in(
                "%0*.*f" % (len(rows[4]), places, bench.hands.line.register(prompt))
            )
        elif hint.startswith("Any key"):
            yield from bench.wait(60_000, lambda: bench.screen()[7] != hint)
            bench.take_screenshot()
            while bench.screen()[7] == hint:
                yield
        elif hint.startswith("Ready"):
            yield from self._bench.wait(self.pace_ms)
            bench.follow()
            yield from self._until_changed(1000)
        elif hint.startswith(("OK stop ", "Counting ")):
            yield from self._run_water(hint.startswith("OK"))
        elif hint.startswith(("OK now", "OK start")):
            yield from self._bench.wait(self.pace_ms)
            self._follow_once(rows)
            yield from self._confirm(0)
        elif hint.startswith(("OK weigh", "OK stopped")) or printing:
            self._follow_once(rows)
            if printing:
                yield from self._print()
            else:
                yield from self._confirm()
        elif hint.startswith("OK done"):
            yield from self._bench.wait(self.pace_ms)
            bench.follow()
            yield from self._until_changed(_PATIENCE_MS)
        elif hint.startswith("Watching"):
            yield from self._bench.wait(self.pace_ms)
            bench.follow()
            stroke_ms = bench.hands.stroke.end_ms - bench.now_ms() if bench.hands.stroke else 0
            yield from self._until_changed(stroke_ms + _PATIENCE_MS)

    def _follow_once(self, rows: "list[str]") -> None:
        step = rows[0] + prompt_of(rows)
        if step != self._followed:
            self._followed = step
            self._bench.follow()

    def _print(self) -> "Iterator[None]":
        yield from self._bench.wait(1000, lambda: not self._bench.hands.is_knocking)
        yield from self._bench.wait(self.pace_ms + int(self._bench.rig.balance.settle_s * 1000))
        self._bench.rig.balance.press_print()
        yield from self._until_changed(1000)

    def _run_water(self, by_key: bool) -> "Iterator[None]":
        self._bench.follow()
        yield from self._bench.wait(int(self._bench.hands.line.flow_s * 1000))
        self._bench.hands.line.shut_valve()
        self._bench.take_screenshot()
        hint = self._bench.screen()[7]
        if by_key:
            yield from self._bench.press("ok")
        yield from self._bench.wait(2000, lambda: self._bench.screen()[7] != hint)

    def _pick(self, label: str) -> "Iterator[None]":
        while (">" + label)[:21] not in self._bench.screen():
            yield from self._press("down")
        yield from self._confirm(0)

    def _key_in_number(self, number: str) -> "Iterator[None]":
        yield from self._bench.wait(5000, lambda: "0 to 4" in self._bench.screen()[4])
        for digit in number:
            before = self._bench.screen()[2]
            yield from self._press("up" if digit < "5" else "down")
            while self._bench.screen()[2] == before:
                offers = [digit in row for row in self._bench.screen()[4:7]]
                yield from self._press(("up", "ok", "down")[offers.index(True)])
        yield from self._confirm(0)

    def _key_in(self, text: str) -> "Iterator[None]":
        rows = self._bench.screen()
        prompt = prompt_of(rows)
        if prompt.split()[2] not in self._bench.hands.line.names[1:]:
            self._bench.take_screenshot()
        while rows[4][: len(rows[5]) - 1] != text[: len(rows[5]) - 1]:
            yield from self._press("back")  # a digit before the cursor has changed
            rows = self._bench.screen()
        while rows[7].startswith("↑↓ set") and prompt_of(rows) == prompt:
            at = len(rows[5]) - 1
            gap = (int(text[at]) - int(rows[4][at])) % 10
            yield from self._press("ok" if gap == 0 else "up" if gap <= 5 else "down")
            rows = self._bench.screen()

    def _confirm(self, after_ms: "int | None" = None) -> "Iterator[None]":
        yield from self._bench.wait(self.pace_ms if after_ms is None else after_ms)
        self._bench.take_screenshot()
        yield from self._press("ok")

    def _press(self, key: str) -> "Iterator[None]":
        """Press a key, and give the box a moment to answer on its display."""
        before = self._bench.screen()
        yield from self._bench.press(key)
        yield from self._bench.wait(1000, lambda: self._bench.screen() != before)
        yield from self._bench.wait(40)

    def _until_changed(self, limit_ms: int) -> "Iterator[None]":
        before = self._bench.screen()[:3]
        self._bench.take_screenshot()
        yield from self._bench.wait(limit_ms, lambda: self._bench.screen()[:3] != before)
