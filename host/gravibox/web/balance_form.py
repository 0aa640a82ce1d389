"""The balance's part of the start form: its port and maker, and finding them by listening."""

from collections.abc import Mapping

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.measure.balance.detect import BAUDS, Detection, detect
from gravibox.measure.balance.port import open_port
from gravibox.measure.live import Connection
from gravibox.settings.box import balance_settings
from gravicore.balance.families import FAMILIES
from gravicore.shapes.box import BalanceSettings

MAKERS = {
    "sics": "Mettler Toledo, or alike",
    "mettler-legacy": "Mettler, older models",
    "sbi": "Sartorius",
    "and": "A&D",
    "ohaus": "Ohaus",
    "kern": "Kern",
    "radwag": "Radwag",
    "shimadzu": "Shimadzu",
    "toledo-continuous": "Toledo scale indicator",
    "generic": "Another maker",
}
LISTEN_S = 30
# The only URLs allowed as a port, because others of pyserial's can write files.
_NETWORK_PORTS = ("socket://", "rfc2217://")


def port_of(values: Mapping[str, str]) -> str:
    port = values.get("port", "").strip()
    if not port:
        raise BadInput("choose the balance's port. If it has no cable, press Type the readings")
    if "://" in port and not port.startswith(_NETWORK_PORTS):
        raise BadInput("write a network balance as socket://HOST:PORT or rfc2217://HOST:PORT")
    return port


def connection_of(values: Mapping[str, str]) -> Connection:
    port = port_of(values)
    given = balance_settings({key: values.get(key) for key in BalanceSettings.__annotations__})
    if "family" not in given:
        raise BadInput("choose the balance's maker, or press Find the balance")
    return Connection(port, given)


def values_of(connection: Connection) -> dict[str, str]:
    settings = {
        key: str(connection.settings.get(key, "")) for key in BalanceSettings.__annotations__
    }
    return {"port": connection.port, **settings}


def find(port: str) -> tuple[Connection, str]:
    """Listen for a printout. Return how to reach the balance, and what to tell the operator."""
    problem = ""
    with open_port(port) as opened:
        for event in detect(opened, BAUDS, opened.now_ms() + 1000 * LISTEN_S):
            if isinstance(event, Detection):
                return _found(port, event)
            problem = event
    raise CheckFailed(
        f"no weight came in {LISTEN_S} s. {problem}. Try again, and press the balance's print key "
        "every two seconds. If nothing comes, the cable may need its pins 2 and 3 crossed"
    )


def _found(port: str, heard: Detection) -> tuple[Connection, str]:
    family, *others = heard.families
    line = dict(zip(("baud", "bits", "parity", "stop"), map(str, heard.line), strict=True))
    # Another maker's command can start an adjustment, so only a sure match is asked for weights.
    can_ask = FAMILIES[family][3] and not others
    mode = "stream" if heard.streams else "poll" if can_ask else "print"
    told = f"Found the balance, which shows “{' '.join(heard.shown.split())}”: {MAKERS[family]}."
    if others:
        told += f" It could also be: {'; '.join(MAKERS[each] for each in others)}. Check the maker."
    if mode == "print":
        told += (
            " You will press its print key for each weighing; the line settings can change that."
        )
    return Connection(port, balance_settings({"family": family, "mode": mode, **line})), told
