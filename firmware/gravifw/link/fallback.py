"""Goes back to the last network settings that worked, if the host's new ones cut the box off.

`proven.json` holds the settings under which the host last answered, and `proven.ca` their CA
certificate. Both are written only after an answer. Going back writes nothing, so a power cut at any
step merely starts the trial again.
"""

import hashlib
import os

from gravicore.auth import to_hex

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.box import BoardSettings, Proven, Trial
    from gravifw.storage.shapes.parts import Parts

PROVEN, PROVEN_CA = "proven.json", "proven.ca"
_ROUNDS = 3  # that must fail in a row, before the other settings are tried
_RETRY_MS = 3_600_000
_RETRY_SOON_MS = 60_000


class Fallback:
    """Chooses between the settings that the host sent and the proven ones."""

    def __init__(self, box: "Parts") -> None:
        self.trial: Trial = {}  # the Uplink keeps this, since the link is unloaded for each run
        self._box = box
        self._used = ""  # the digest of the sent settings, if the connection uses those

    @property
    def reason(self) -> "str | None":
        """Why the sent settings failed, while the proven ones are in use."""
        return self.trial.get("reason")

    def is_due(self) -> bool:
        """Whether to try the sent settings again: after a while, or if their CA was corrected."""
        trial = self.trial
        return "reason" in trial and (
            self._box.clock.now_ms() > trial["time"] or trial["sha256"] != self._digest()
        )

    def choose(self, usable: bool) -> "BoardSettings | Proven":
        """Return the settings for a new connection.

        `usable` says whether the sent settings name a broker, and Wi-Fi if the board needs it.
        """
        trial, digest = self.trial, self._digest()
        if self.is_due():
            self._start_again()
        proven = self._proven()
        if proven and proven["sha256"] != digest:
            failed = trial.get("problem") if trial.get("n", 0) >= _ROUNDS else None
            if failed and "reason" in trial and usable:
                self._start_again()
            elif "reason" not in trial and (failed or not usable):
                trial["reason"] = failed or "They name no broker, or no Wi-Fi"
                trial["n"], trial["sha256"] = 0, digest
                trial["time"] = self._box.clock.now_ms() + _RETRY_MS
            if "reason" in trial:
                self._used = ""
                return proven
        trial.pop("reason", None)
        self._used = digest
        return self._box.settings

    def failed(self, problem: str) -> None:
        trial = self.trial
        trial["n"], trial["problem"] = trial.get("n", 0) + 1, problem

    def answered(self) -> None:
        """Note that the host has answered over the network."""
        trial, files = self.trial, self._box.files
        if trial.pop("n", 0) and "reason" in trial:
            # The proven settings failed too for a while, so the host itself may have been away.
            trial["time"] = self._box.clock.now_ms() + _RETRY_SOON_MS
        digest, self._used = self._used, ""
        broker, known = self._box.settings.get("broker"), digest and self._proven()
        if not (digest and broker) or (known and known["sha256"] == digest):
            return
        broker = broker.copy()
        try:
            if broker.get("ca"):
                writer = files.replace(PROVEN_CA)
                for line in files.lines(broker["ca"]):
                    writer.write(line)
                writer.commit()
                broker["ca"] = PROVEN_CA
            wifi = self._box.settings.get("wifi")
            files.write_json(PROVEN, {"wifi": wifi, "broker": broker, "sha256": digest})
        except OSError:
            pass  # a full flash must not stop the records, whose receipts make room

    def on_usb(self) -> None:
        """After a round over USB, forget the proven settings if the box now has no broker.

        That is how a box is taken off the network on purpose.
        """
        files = self._box.files
        if files.size(PROVEN) and not files.read_json("settings.json", self._box.settings).get(
            "broker"
        ):
            os.remove(files.path(PROVEN))
            self._start_again()

    def _start_again(self) -> None:
        self.trial.pop("reason", None)
        self.trial["n"] = 0

    def _proven(self) -> "Proven | None":
        return self._box.files.read_json(PROVEN, None)

    def _digest(self) -> str:
        """Hash the sent network settings, with their CA certificate."""
        settings = self._box.settings
        wifi, broker = settings.get("wifi"), settings.get("broker")
        digest = hashlib.sha256()
        for part in (wifi, broker):
            digest.update(repr(sorted(part.items() if part else ())).encode())
        for line in self._box.files.lines(broker["ca"]) if broker and broker.get("ca") else ():
            digest.update(line)
        return to_hex(digest.digest())
