"""A balance's calibration certificate: corrections and U at several loads, interpolated."""

from gravicore.fixed import ZERO, div, mul_div, parse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.fixed import Fixed, Square
    from gravicore.shapes.setup import Balance


class LoadTable:
    def __init__(self, balance: "Balance") -> None:
        self._balance = balance
        self._loads = [parse(each) for each in balance["loads_g"]]
        self._sign = -1 if "errors_g" in balance else 1
        self._printed = [parse(x) for x in balance.get("errors_g") or balance["corrections_g"]]

    def correction_g(self, reading_g: "Fixed") -> "Fixed":
        """Return the correction to add. A negative reading mirrors the positive one."""
        if reading_g < 0:
            return 2 * self.correction_g(ZERO) - self.correction_g(-reading_g)
        return self._sign * self._at(self._printed, reading_g, ZERO)

    def variance(self, load_g: "Fixed") -> "Square":
        """Return the variance at a load. Below the first load, that load's U applies."""
        column = [parse(each) for each in self._balance["expanded_g"]]
        u_g = div(self._at(column, load_g, column[0]), parse(self._balance["coverage_factor"]))
        return u_g * u_g

    def _at(self, column: "list[Fixed]", load: "Fixed", at_zero: "Fixed") -> "Fixed":
        """Interpolate a column. Above the last load, the value grows in proportion to the load."""
        x0, y0 = ZERO, at_zero
        for x1, y1 in zip(self._loads, column):
            if load < x1:
                return y0 + mul_div(y1 - y0, load - x0, x1 - x0)
            x0, y0 = x1, y1
        return mul_div(y0, load, x0)
