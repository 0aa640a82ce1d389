"""The bench's chip models on the emulator's buses and pins, as the pin table wires them."""

from rp2040py.gpio_pin import GPIOPinState

from gravifw.drivers.pulses import _PIO_HZ

_I2C_BYTE_NS = 22_500  # nine clocks at 400 kHz; rp2040py's own bus takes no time
_WIRE_EVERY_MS = 4  # fewer bytes than the UART's FIFO holds, up to 57600 baud
_CLK_PERI_CTRL = 0x40008048
_CONTACT_STEP_MS = 1
_PIO_CYCLE_MS = 1000 / _PIO_HZ
_VALVE_CYCLE_MS = 0.5
# A closure and its release, a level for each millisecond, both with contact bounce.
_CLOSURE = (0, 1, 0, 1) + (0,) * 8 + (1, 0, 1, 0) + (1,) * 8


class Wiring:
    """`drawn_ms` is when the display last changed, `line_end_ms` when the balance ended a line."""

    def __init__(self, pico, rig):
        self._pico, self._pins = pico, rig.pins
        self.rig = rig
        self.drawn_ms = self.line_end_ms = 0
        self.on_drawn = lambda: None
        self._attach_i2c(pico.mcu.i2c[rig.pins["i2c"]])
        self._attach_spi(pico.mcu.spi[rig.pins["spi"]])
        self._uart = pico.mcu.uart[rig.pins["uart"]]
        self.looped_back = False  # a plug joins the port's two data pins
        self._uart.on_byte = self._transmit
        self._closures, self._levels = 0, []
        self._contact = pico.clock.create_alarm(self._move_contact)
        self._pio_cycle = pico.clock.create_alarm(self._pace_pio)
        self._drive("pulse", 1)
        self.update()
        pico.every(_WIRE_EVERY_MS, self.update)

    def update(self):
        """Carry what the models have done to the pins."""
        for name, level in self.rig.keys.levels.items():
            self._drive(name, level)
        self._drive("gate", self.rig.pulses.gate["gate"])
        if self._uart.enabled:
            for byte in self.rig.balance.transmit(self._line()):
                self._uart.feed_byte(byte)
                if byte & 0x7F == 13:
                    self.line_end_ms = self._pico.now_ms()
        if not self._levels:
            self._move_contact()
        if self._pico.mcu.gpio[self._pins["valve"]].value == GPIOPinState.HIGH:
            self.rig.valve.hold(2 * _WIRE_EVERY_MS + 1)  # one look may fall in a renewal's notch
        self._pace_pio()

    def _transmit(self, byte):
        if self.looped_back:
            self._uart.feed_byte(byte)
        else:
            self.rig.balance.receive(bytes([byte]), self._line())

    def _pace_pio(self):
        """While the processor sleeps, rp2040py gives the PIO one instruction for each alarm."""
        counting = self._levels or not self.rig.pulses.gate["gate"]  # else it only waits
        if counting and any(not pio.stopped for pio in self._pico.mcu.pio):
            self._pio_cycle.schedule(_PIO_CYCLE_MS * 1e6)
        elif self.rig.valve.is_open:
            self._pio_cycle.schedule(_VALVE_CYCLE_MS * 1e6)

    def _drive(self, name, level):
        self._pico.mcu.gpio[self._pins[name]].set_input_value(bool(level))

    def _line(self):
        """The port's settings, as the firmware left them in the UART's registers."""
        control = self._uart._line_ctrl_register
        parity = "none" if not control & 2 else "even" if control & 4 else "odd"
        # rp2040py takes the peripheral clock for 125 MHz, whichever source is selected.
        from_usb_pll = self._pico.mcu.read_uint32(_CLK_PERI_CTRL) >> 5 & 7 == 2
        clock_hz = 48e6 if from_usb_pll else 125e6
        baud = round(clock_hz / 16 / self._uart.baud_divider / 300) * 300
        return baud, self._uart.word_length, parity, 2 if control & 8 else 1

    def _move_contact(self):
        self._closures = min(self._closures, self.rig.pulses.total)
        if not self._levels and self._closures < self.rig.pulses.total:
            self._closures += 1
            self._levels = list(_CLOSURE)
        if self._levels:
            self._drive("pulse", self._levels.pop(0))
            self._contact.schedule(_CONTACT_STEP_MS * 1e6)

    def _attach_spi(self, spi):
        def on_select(state, _):
            if state == GPIOPinState.LOW:
                self.rig.pt100.select()

        self._pico.mcu.gpio[self._pins["cs"]].add_listener(on_select)
        spi.on_transmit = lambda byte: spi.complete_transmit(self.rig.pt100.transfer(byte))

    def _attach_i2c(self, i2c):
        chip, written = None, bytearray()

        def after_a_byte(complete, value):
            self._pico.clock.create_alarm(lambda: complete(value)).schedule(_I2C_BYTE_NS)

        def hand_over():
            """Whole transfers, so that no one reads half a row off the display."""
            if written:
                chip.begin()
                chip.write(bytes(written))
                if chip is self.rig.display and len(written) > 128:
                    self.drawn_ms = self._pico.now_ms()
                    self.on_drawn()
                written.clear()

        def connect(address, _):
            nonlocal chip
            hand_over()
            chip = self.rig.i2c_chip(address)
            i2c.complete_connect(chip is not None)

        def write(byte):
            written.append(byte)
            after_a_byte(i2c.complete_write, True)

        def stop():
            hand_over()
            i2c.complete_stop()

        i2c.on_connect, i2c.on_write_byte, i2c.on_stop = connect, write, stop
        i2c.on_read_byte = lambda _: after_a_byte(i2c.complete_read, chip.read(1)[0])
