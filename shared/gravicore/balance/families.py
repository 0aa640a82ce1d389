"""The families of balances and their factory settings. The box needs them only at power-on."""

from gravicore.errors import InputError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import ModuleType

    from gravicore.balance import Line
    from gravicore.shapes.box import BalanceSettings

MODES = ("poll", "stream", "print")

# Family: module and function of its parser, factory line settings, and the commands that ask
# for the present weight. Where models differ, each command is tried until one is answered.
FAMILIES = {
    "sics": ("mettler", "sics", (9600, 8, "none", 1), (b"SI\r\n",)),
    "mettler-legacy": ("mettler", "legacy", (2400, 7, "even", 1), (b"SI\r\n",)),
    "sbi": ("sbi", "parse", (1200, 7, "odd", 1), (b"\x1bP\r\n",)),
    "and": ("a_and_d", "parse", (2400, 7, "even", 1), (b"Q\r\n",)),
    "ohaus": ("ohaus", "parse", (9600, 8, "none", 1), (b"IP\r\n", b"P\r\n")),
    "kern": ("kern", "parse", (9600, 8, "none", 1), (b"SI\r\n", b"w", b"w\r\n", b"W\r\n")),
    "radwag": ("radwag", "parse", (9600, 8, "none", 1), (b"SI\r\n",)),
    "shimadzu": ("shimadzu", "parse", (1200, 8, "none", 1), (b"D05\r",)),
    "toledo-continuous": ("toledo", "parse", (9600, 8, "none", 1), ()),
    "generic": ("generic", "parse", (9600, 8, "none", 1), ()),
}


def _entry(family: str) -> "tuple[str, str, Line, tuple[bytes, ...]]":
    if family not in FAMILIES:
        raise InputError("Unknown balance family: " + family)
    return FAMILIES[family]


def load(family: str) -> "ModuleType":
    """The family's module; no other family's is imported."""
    return __import__("gravicore.balance." + _entry(family)[0], None, None, ["_"])


def line_settings(settings: "BalanceSettings") -> "Line":
    """The family's factory line, with whatever the `balance` settings override."""
    baud, bits, parity, stop = _entry(settings.get("family") or "sics")[2]
    parity = settings.get("parity") or parity
    if parity not in ("none", "even", "odd"):
        raise InputError("Balance parity must be none, even or odd")
    return (
        settings.get("baud") or baud,
        settings.get("bits") or bits,
        parity,
        settings.get("stop") or stop,
    )
