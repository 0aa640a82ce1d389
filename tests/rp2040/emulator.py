"""An emulated Pico W, stepped from the calling thread. All times are the emulator's own."""

import tempfile
from pathlib import Path

from rp2040py.boards import BOARDS, BoardSpec
from rp2040py.device.base_device import BaseDevice, ResetCause
from rp2040py.memory_map import FLASH_START_ADDRESS
from rp2040py.peripherals.ssi import CMD_PAGE_PROGRAM, CMD_SECTOR_ERASE, RPSSI
from rp2040py.peripherals.uart import UARTDR, UARTTXINTR

from gravibox.box.install import bundle

_FILESYSTEM = slice(0x12C000, 0x200000)
_SCRATCH_OFFSET = 0xE8000  # flash that lies unused between the image and the filesystem
# The Pico's W25Q16JV: erasing 4 KiB, and programming 256 bytes.
TYPICAL_FLASH_MS = {CMD_SECTOR_ERASE: 45, CMD_PAGE_PROGRAM: 0.4}
SLOWEST_FLASH_MS = {CMD_SECTOR_ERASE: 400, CMD_PAGE_PROGRAM: 3}


class BoardError(Exception):
    """Code on the board raised an exception, or the board did not get there in time."""


class Pico:
    """The Wi-Fi chip is left out, because rp2040py's forwards to the real network."""

    def __init__(self, uf2, filesystem=None):
        self._device = BaseDevice(board=BoardSpec(extras=BOARDS["pico"].extras, image=uf2))
        self.mcu, self.clock = self._device.mcu, self._device.simulator.clock
        self._pios = self.mcu.pio
        self.output = bytearray()  # what the board has printed on its USB console
        self.resets = 0
        self.flash_ms = TYPICAL_FLASH_MS
        self._input = bytearray()
        self._waiting_read = None
        self._raw_repl = False
        if filesystem:
            self.mcu.flash[_FILESYSTEM] = filesystem
        for uart in self.mcu.uart:
            _repair_transmit_interrupt(uart)
        self._attach_console()
        self._charge_for_flash()
        self.mcu.watchdog.on_watchdog_trigger = self._on_watchdog
        self.mcu.core.pc = FLASH_START_ADDRESS

    def now_ms(self):
        return int(self.clock.nanos // 1_000_000)

    def filesystem(self):
        return bytes(self.mcu.flash[_FILESYSTEM])

    def every(self, period_ms, action):
        def fire():
            alarm.schedule(period_ms * 1e6)
            action()

        alarm = self.clock.create_alarm(fire)
        alarm.schedule(period_ms * 1e6)

    def step(self):
        """Run for a few milliseconds of real time, or until 20 ms have passed on the board."""
        simulator = self._device.simulator
        alarm = self.clock.create_alarm(simulator.stop)
        alarm.schedule(20e6)
        simulator.stopped = False
        self._deliver()
        # Asking two idle PIO blocks after every instruction takes a sixth of the emulator's time.
        # The batch reads the list once, as it starts. A pin that is given to a PIO needs it back.
        if all(pio.stopped for pio in self._pios):
            self.mcu.pio = []
            self.clock.create_alarm(lambda: setattr(self.mcu, "pio", self._pios)).schedule(0)
        simulator._execute_batch()
        self.mcu.pio = self._pios
        alarm.cancel()

    def run_until(self, condition, timeout_s, what="the expected state"):
        deadline_ms = self.now_ms() + timeout_s * 1000
        while not condition():
            if self.now_ms() > deadline_ms:
                tail = self.output[-2000:].decode(errors="replace")
                raise BoardError(f"no {what} within {timeout_s} s; the console shows:\n{tail}")
            self.step()

    def run_for(self, seconds):
        end_ms = self.now_ms() + seconds * 1000
        self.run_until(lambda: self.now_ms() >= end_ms, seconds + 1)

    def power_cycle(self):
        self._reset(ResetCause.POWER_ON)

    def _on_watchdog(self):
        # Deferred, or the register write that asked for the reset would finish after it.
        self.clock.create_alarm(lambda: self._reset(ResetCause.WATCHDOG)).schedule(1)

    def _reset(self, cause):
        self.mcu.watchdog.write_uint32(0, 0)
        self.mcu.pio = self._pios
        self._device.hard_reset(cause=cause)
        self._waiting_read, self._raw_repl, self.connected = None, False, False
        self._input.clear()
        self.resets += 1

    def _charge_for_flash(self):
        """rp2040py's takes no time. The processor stands still meanwhile, as a board's does."""
        [ssi] = {each for each in self.mcu.peripherals.values() if isinstance(each, RPSSI)}
        apply_command = ssi._apply_command

        def charging():
            busy_ms = ssi._tx_buffer and self.flash_ms.get(ssi._tx_buffer[0])
            apply_command()
            if busy_ms:
                self.clock.tick(busy_ms * 1e6)

        ssi._apply_command = charging

    def _attach_console(self):
        usb, cdc = self.mcu.usb_ctrl, self._device.cdc
        control_read = usb.on_endpoint_read
        self.connected = False

        # rp2040py answers an idle read at once with nothing, which keeps the processor in its
        # USB interrupt. A real host stays silent until it has data.
        def read(endpoint, size):
            if endpoint == 0:
                return control_read(endpoint, size)
            self._waiting_read = (endpoint, size)
            return self._deliver()

        usb.on_endpoint_read = read
        cdc.on_serial_data = self.output.extend
        cdc.on_device_connected = lambda: setattr(self, "connected", True)

    def _deliver(self):
        if self._waiting_read and self._input:
            (endpoint, size), self._waiting_read = self._waiting_read, None
            self.mcu.usb_ctrl.endpoint_read_done(endpoint, self._input[:size])
            del self._input[:size]

    def send(self, data):
        self._input += data

    def hand_over_console(self):
        self.output.clear()
        self._raw_repl = False

    def _take_until(self, ending, timeout_s):
        self.run_until(lambda: ending in self.output, timeout_s, repr(ending))
        taken, _, rest = bytes(self.output).partition(ending)
        self.output[:] = rest
        return taken.decode(errors="replace").replace("\r\n", "\n")

    def start(self, code):
        """Stop whatever is running and start `code`, without waiting for it."""
        if not self._raw_repl:
            self.run_until(lambda: self.connected, 10, "USB console")
            for _ in range(50):  # MicroPython drops an interrupt that falls in an import's search
                self.send(b"\x03")
                self.run_for(0.1)
                if self.output.endswith(b">>> "):
                    break
            self.send(b"\r\x01")
            self._take_until(b"raw REPL; CTRL-B to exit\r\n>", 10)
            self._raw_repl = True
        self.send(code.encode() + b"\x04")
        self._take_until(b"OK", 10)

    def run(self, code, timeout_s=600):
        """Run `code` to its end and return what it printed."""
        self.start(code)
        printed, error = self._take_until(b"\x04", timeout_s), self._take_until(b"\x04>", 10)
        if error:
            raise BoardError(printed + error)
        return printed

    def put(self, name, data):
        """Write a file of up to 270 KB, far faster than the console could carry it."""
        end = _SCRATCH_OFFSET + len(data)
        assert end <= _FILESYSTEM.start
        before = bytes(self.mcu.flash[_SCRATCH_OFFSET:end])
        assert len(set(before)) <= 1, "this image leaves no unused flash"
        self.mcu.flash[_SCRATCH_OFFSET:end] = data
        view = f"uctypes.bytearray_at({FLASH_START_ADDRESS + _SCRATCH_OFFSET}, {len(data)})"
        self.run(f"import uctypes\nwith open({name!r}, 'wb') as f: f.write({view})")
        self.mcu.flash[_SCRATCH_OFFSET:end] = before

    def load(self, **extra_modules):
        """Make gravicore, gravifw and the extra modules (name=path or source) importable."""
        modules = bundle.sources().copy()  # that dictionary is cached
        with tempfile.TemporaryDirectory() as folder:
            for name, source in extra_modules.items():
                path = modules[f"{name}.py"] = Path(folder, f"{name}.py")
                path.write_bytes(
                    source.read_bytes() if isinstance(source, Path) else source.encode()
                )
            self.put("/modules.bin", bundle.build(modules))
        self.put("/loader.py", bundle.main_script())
        self.run("import loader; loader.mount('/modules.bin')")
        return self


def _repair_transmit_interrupt(uart):
    """rp2040py raises it again whenever it is cleared, which hangs machine.UART."""
    write = uart.write_uint32

    def check_interrupts():
        uart.rp2040.set_interrupt(uart.irq, bool(uart._interrupt_status & uart._interrupt_mask))

    def write_uint32(offset, value):
        write(offset, value)
        if offset == UARTDR:
            uart._interrupt_status |= UARTTXINTR
            check_interrupts()

    uart.check_interrupts, uart.write_uint32 = check_interrupts, write_uint32
