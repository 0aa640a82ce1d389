"""What each family of balance sends and obeys, written independently of the core's parsers."""

# Family: factory line settings, the commands that ask for the weight, the reply to any other.
PROTOCOLS = {
    "sics": ((9600, 8, "none", 1), ("SI",), "ES"),
    "mettler-legacy": ((2400, 7, "even", 1), ("SI",), "ES"),
    "sbi": ((1200, 7, "odd", 1), ("\x1bP",), ""),
    "and": ((2400, 7, "even", 1), ("Q", "SI"), ""),
    "ohaus": ((9600, 8, "none", 1), ("IP", "P"), "ES"),
    "kern": ((9600, 8, "none", 1), ("w",), ""),
    "radwag": ((9600, 8, "none", 1), ("SI",), "ES"),
    "shimadzu": ((1200, 8, "none", 1), ("D05",), ""),
    "toledo-continuous": ((9600, 8, "none", 1), (), ""),
    "generic": ((9600, 8, "none", 1), (), ""),
}

# Family: room for the digits and their point, the overload line, the underload line.
RANGES = {
    "sics": (10, "S +", "S -"),
    "mettler-legacy": (9, "SI+", "SI-"),
    "sbi": (9, "      H       ", "      L       "),
    "and": (9, "OL,+9999999E+19", "OL,-9999999E+19"),
    "ohaus": (10, "OVERLOAD", "UNDERLOAD"),
    "kern": (10, "=Overload=", "       Error"),
    "radwag": (9, "SI ^      0.000 g  ", "SI v      0.000 g  "),
    "shimadzu": (9, "     OL    ", "-    OL    "),
    "toledo-continuous": (8, "\x02*$!000000000000", "\x02*&!000000000000"),
    "generic": (10, "+ ~~~~~~~~g", "- ~~~~~~~~g"),
}


def ended(family: str, text: str) -> bytes:
    if family == "toledo-continuous":
        return (text + "\r" + chr(-sum(map(ord, text + "\r")) % 128)).encode()
    return (text + ("\r" if family == "shimadzu" else "\r\n")).encode()


def weight_line(family: str, value: str, unit: str, stable: bool, asked: bool) -> str:
    """Format a reading. `value` is signed decimal text; `asked` is false for the print key."""
    digits = value.lstrip("-")
    minus, sign = (" ", "+") if digits == value else ("-", "-")
    if family == "sics":
        return "S %s %10s %s" % ("S" if stable else "D", value, unit)
    if family == "mettler-legacy":
        return "%s%s %9s %s" % ("S" if asked else " ", " " if stable else "D", value, unit)
    if family == "sbi":
        return "%s%9s %-3s" % (sign, digits, unit if stable else "")
    if family == "and":
        padded = "0" * (8 - len(digits)) + digits
        return "%s,%s%s%3s" % ("ST" if stable else "US", sign, padded, unit)
    if family == "ohaus":
        return "%11s %5s %s" % (value, unit, " " if stable else "?")
    if family == "kern":
        return " %s%10s %-3s" % (minus, digits, unit if stable else "")
    if family == "radwag":
        marker = " " if stable else "?"
        return "%s%s %s%9s %-3s" % ("SI " if asked else "", marker, minus, digits, unit)
    if family == "toledo-continuous":
        whole, _, decimals = digits.partition(".")
        status_b = 0x20 + 2 * (digits != value) + 8 * (not stable) + 16 * (unit == "kg")
        status = chr(0x2A + len(decimals)) + chr(status_b) + ("!" if unit == "g" else " ")
        return "\x02%s%06d000000" % (status, int(whole + decimals))
    if family == "generic":
        return "Net %s %s" % (value, unit)
    return "%s%9s%-2s" % (minus, digits, unit)
