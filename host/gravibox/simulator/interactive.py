"""A person works the simulated box, and the bench around it, from the keyboard."""

from collections.abc import Callable

from rich.console import Console
from rich.live import Live
from rich.text import Text

from gravibox.common.keyboard import key_reader
from gravibox.simulator import display
from gravibox.simulator.bench.shapes import Setting
from gravibox.simulator.box import SimulatedBox

_FRAME_MS = 100
_FAST_FORWARD = 20
_HELP = """\
Box    ↑ ↓, Enter OK, Backspace BACK, Space foot switch, x power cut, q quit
Bench  d do as the display says, a autopilot, f fast, k knock, + - water °C
Fault  1 PT100 open, 2 shorted, 3 no BME280, 4 silent, 5 unstable, 6 overload"""
# Key: its name in the status line, what it sets, and to what.
_SWITCHES: dict[str, tuple[str, str, Setting]] = {
    "1": ("PT100 open", "rig.pt100.fault", "open"),
    "2": ("PT100 shorted", "rig.pt100.fault", "short"),
    "3": ("no BME280", "rig.air.present", False),
    "4": ("balance silent", "rig.balance.silent", True),
    "5": ("balance unstable", "rig.balance.unstable", True),
    "6": ("overload", "rig.balance.capacity_g", -1),
    "a": ("autopilot", "attended", True),
}


class Controls:
    def __init__(self, box: SimulatedBox) -> None:
        self._box = box
        self._fast = False
        box.set("attended", False)
        self._normal = {path: box.get(path) for _, path, _ in _SWITCHES.values()}

    def obey(self, key: str) -> None:
        box = self._box
        if key in ("up", "down", "ok", "back", "foot"):
            box.call("hands.line.shut_valve")
            box.press(key)
        elif key in _SWITCHES:
            _, path, value = _SWITCHES[key]
            box.set(path, self._normal[path] if box.get(path) == value else value)
            if path == "attended":
                box.call("restart_operator" if box.get(path) else "let_go")
        elif key in ("+", "-"):
            box.set("rig.pt100.temp_c", float(box.get("rig.pt100.temp_c") or 0) + int(key + "1"))
        elif key == "f":
            self._fast = not self._fast
        elif key == "x":
            box.cut_power()
        elif key in ("d", "k"):
            box.call("follow" if key == "d" else "hands.knock")

    def advance(self) -> None:
        self._box.wait(_FRAME_MS * (_FAST_FORWARD if self._fast else 1))

    def status(self) -> str:
        box = self._box
        facts = [
            f"pan {box.get('rig.balance.load_g'):.4f} g",
            f"water {box.get('rig.pt100.temp_c'):.1f} °C",
        ]
        if " the flow, " in (prompt := " ".join(box.rows[1:4])):
            facts.append(f"register {box.call('hands.line.register', prompt):.4f}")
        facts += [name for name, path, value in _SWITCHES.values() if box.get(path) == value]
        return "Now    " + ", ".join(facts + ["fast"] * self._fast)


def work(box: SimulatedBox, console: Console, check: Callable[[], object] = bool) -> None:
    """`check` is called before each step, and may raise to stop the box."""
    with key_reader() as read_keys, Live(console=console, screen=True, auto_refresh=False) as live:
        controls, shown = Controls(box), ""
        while True:
            check()
            controls.advance()
            columns = console.width if console.height > display.HEIGHT_PX // 2 + 6 else 0
            lines = display.as_text(box.frame, columns, console.encoding)
            text = "\n".join([*lines, controls.status(), _HELP])
            if text != shown:
                shown = text
                live.update(Text(text, no_wrap=True), refresh=True)
            for key in read_keys(_FRAME_MS / 1000):
                if key == "q":
                    return
                controls.obey(key)
