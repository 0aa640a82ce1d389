"""A simulated box that runs the installer's bundle: aliased, folded, inlined and compiled."""

from functools import cache

from gravibox.box.install import bundle
from gravibox.simulator import unix_port
from tests.support.needs import need
from tests.support.simulated import Box

# The bench uses the firmware's font and pin tables by their real names, so it is imported from the
# sources first. Mounting then takes the sources off the import path.
_PROGRAM = """
import sys
from gravibox.simulator.bench import session
for name in [name for name in sys.modules if name.startswith(("gravifw", "gravicore"))]:
    del sys.modules[name]
sys.path.insert(0, {folder!r})
import main
assert main.mount({folder!r} + "/gravibox.bin")
from gravifw import app, clock
assert app.__file__.endswith("/app.mpy")
session.app, session.Clock = app, clock.Clock
session.main()
"""


@cache
def installed_bundle():
    return bundle.firmware()


class BundledBox(Box):
    def __init__(self, folder, scenario, firmware):
        need(unix_port.has_micropython(), "the MicroPython Unix port")
        (folder / "gravibox.bin").write_bytes(firmware)
        (folder / "main.py").write_bytes(bundle.main_script())
        self.program = _PROGRAM.format(folder=str(folder))
        super().__init__(folder / "flash", scenario)
