"""Joins the Wi-Fi. Written against MicroPython's network_cyw43.c and network_wlan.c (ESP32)."""

from gravifw.errors import Lost

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable

    from gravicore.shapes.box import WifiSettings
    from gravifw.shapes.ports import Network, Wlan

_STALE_MS = 2000  # an ESP32 reports its previous failure for this long
_JOIN_MS = 30_000
_JOINS = 3  # a Pico reports any failed authentication as a wrong password, even a lost packet
_NO_ADDRESS = 2  # a Pico has joined, and waits for DHCP
# An ESP32's codes for a handshake that the access point ended, as with a wrong WPA2 password.
_NO_HANDSHAKE = (15, 204)


async def join(
    network: "Network", wifi: "WifiSettings", name: str, wait: "Callable[[], Awaitable[int]]"
) -> "Wlan":
    """Join the network, or raise Lost. `wait` pauses and returns the ms spent so far."""
    wlan = network.WLAN(network.STA_IF)
    if wlan.isconnected():
        return wlan
    # Set these before the radio starts. Country "XX" uses the channels allowed everywhere.
    network.country(wifi.get("country") or "XX")
    network.hostname(name)
    wlan.active(True)
    wlan.config(pm=wlan.PM_NONE)  # power saving delays and drops packets
    if hasattr(network, "STAT_HANDSHAKE_TIMEOUT"):
        wlan.config(reconnects=0)  # while an ESP32 tries again, it does not say why it failed
    waited_ms = 0
    for refusals in range(_JOINS):
        wlan.disconnect()  # an ESP32 refuses to join while it is still trying
        wlan.connect(wifi["ssid"], wifi.get("password") or "")
        stale_until_ms = waited_ms + _STALE_MS
        while not wlan.isconnected():
            waited_ms, status = await wait(), wlan.status()
            if waited_ms < stale_until_ms:
                continue
            if status == network.STAT_WRONG_PASSWORD or status in _NO_HANDSHAKE:
                break
            if status == network.STAT_NO_AP_FOUND:
                raise Lost("Wi-Fi network not found (2.4 GHz only)")
            if waited_ms > _JOIN_MS:
                if status == _NO_ADDRESS:
                    raise Lost("Wi-Fi gives no address (DHCP)")
                if refusals:
                    break
                raise Lost("Cannot join the Wi-Fi")
        else:
            return wlan
    raise Lost("Wrong Wi-Fi password")
