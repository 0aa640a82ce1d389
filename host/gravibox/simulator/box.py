"""A simulated box in a process of its own, on MicroPython where this machine has it."""

import json
import subprocess
import sys
import time
from pathlib import Path
from typing import Self

from gravibox.common.errors import CheckFailed
from gravibox.simulator import unix_port
from gravibox.simulator.bench.reader import read_rows
from gravibox.simulator.bench.session import REPLY
from gravibox.simulator.bench.shapes import Scenario, Setting

_LONGEST_RUN_S = 1200


class SimulatedBox:
    """Time stands still between calls. Leaving the `with` block is a power cut."""

    program = "from gravibox.simulator.bench.session import main; main()"

    def __init__(
        self,
        root: Path,
        scenario: Scenario,
        provision: bool = True,
        micropython: bool | None = None,
    ) -> None:
        self.on_micropython = unix_port.has_micropython() if micropython is None else micropython
        self.frame = bytes(1024)
        self.resets = 0
        self._longest_ms = 1000 * scenario.get("longest_s", _LONGEST_RUN_S)
        if self.on_micropython:
            command = unix_port.micropython_command("-c", self.program, heap="4M")
            environment = unix_port.micropython_environment()
        else:
            command, environment = [sys.executable, "-X", "utf8", "-c", self.program], None
        root.mkdir(mode=0o700, parents=True, exist_ok=True)  # it holds the box's key
        self._process = subprocess.Popen(
            command,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        self._send(root.resolve().as_posix(), scenario, provision)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.communicate()

    @property
    def rows(self) -> list[str]:
        return read_rows(self.frame)

    @property
    def text(self) -> str:
        return " ".join(" ".join(self.rows).split())

    def wait(self, duration_ms: int) -> None:
        self._ask("run", duration_ms, None)

    def wait_for(self, text: str, limit_ms: int = 0) -> None:
        if not self._ask("run", limit_ms or self._longest_ms, text):
            raise CheckFailed(f"the simulated box never showed {text!r}; it shows: {self.text}")

    def finish(self, limit_ms: int = 0) -> None:
        """Let the scripted operator do all the scenario's jobs."""
        if not self._ask("run", limit_ms or self._longest_ms, ""):
            raise CheckFailed(f"the simulated run did not finish; the box shows: {self.text}")

    def sync(self, limit_s: float = 120) -> None:
        """Idle on the home screen, slowly enough for a real network, until all is receipted."""
        deadline = time.monotonic() + limit_s
        self.wait(500)
        while "unsent" in self.rows[0]:
            if time.monotonic() > deadline:
                raise CheckFailed(f"the host gave no receipt; the box shows: {self.text}")
            self.wait(100)
            time.sleep(0.01)

    def close_unfinished_run(self) -> None:
        """Close a run that an earlier simulation left, whose bench is gone. Call it at power-on."""
        self.set("attended", False)
        self.wait(500)
        while "Unfinished run" in self.text:  # the question, and then its confirmation
            self.press("down", "ok")

    def cut_power(self) -> None:
        """Off and on again, with everything on the bench left as it is."""
        self._ask("cut_power")

    def press(self, *keys: str) -> None:
        for key in keys:
            self._ask("press", key)

    def set(self, path: str, value: Setting) -> None:
        """Change the bench, as in `set("rig.pt100.fault", "open")`."""
        self._ask("set", path, value)

    def get(self, path: str) -> Setting:
        return self._ask("get", path)

    def call(self, path: str, *arguments: Setting) -> Setting:
        return self._ask("call", path, arguments)

    def screenshots(self) -> list[bytes]:
        """Return the screens that the operator acted on since the previous call, if any."""
        return [bytes.fromhex(frame) for frame in str(self._ask("screenshots")).split()]

    def _send(self, *message: Setting | Scenario | tuple[Setting, ...]) -> None:
        assert self._process.stdin
        self._process.stdin.write(json.dumps(message, ensure_ascii=False) + "\n")
        self._process.stdin.flush()

    def _ask(self, *command: Setting | tuple[Setting, ...]) -> Setting:
        assert self._process.stdout
        self._send(*command)
        printed = ""
        for line in self._process.stdout:
            if line.startswith(REPLY):
                reply = json.loads(line.removeprefix(REPLY))
                self.frame, self.resets = bytes.fromhex(reply["frame"]), reply["resets"]
                return reply["value"]
            printed += line
        raise CheckFailed(f"the simulated box stopped: {printed[-2000:]}")
