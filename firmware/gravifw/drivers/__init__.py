"""One driver for each part. A driver is given its bus, and raises Fault rather than guess."""

from gravifw.errors import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravifw.shapes.ports import I2C, Bytes


class I2CPart:
    """Register access that turns any bus error into the part's own Fault."""

    missing = ""
    address = 0

    def __init__(self, i2c: "I2C") -> None:
        self._i2c = i2c

    def _read(self, register: int, count: int) -> bytes:
        try:
            return self._i2c.readfrom_mem(self.address, register, count)
        except OSError:
            raise Fault(self.missing)

    def _write(self, register: int, data: "Bytes") -> None:
        try:
            self._i2c.writeto_mem(self.address, register, data)
        except OSError:
            raise Fault(self.missing)
