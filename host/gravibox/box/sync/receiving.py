"""Joining a record's parts. The box gets a receipt once the record is authenticated and stored."""

from dataclasses import dataclass, field

from gravibox.box.sync.log import BoundedLog, log
from gravibox.box.sync.tracker import Tracker
from gravibox.common.errors import GraviboxError
from gravibox.records.keys import REVOKED, Key, Keyring
from gravibox.records.model import Record
from gravibox.records.parse import MAX_RECORD_BYTES, MalformedRecord, parse_record
from gravibox.records.seal import is_authentic
from gravibox.store import Store
from gravicore.record import record_id
from gravicore.shapes.sync import Answer, Part
from gravicore.wire import Refused


@dataclass
class _Upload:
    journal: str
    seq: int
    data: bytearray = field(default_factory=bytearray)
    outcome: Answer | None = None  # kept in case the answer is lost and the last part comes again


class Receiver:
    """Holds at most one unfinished record for each box that has a key."""

    def __init__(
        self,
        store: Store,
        keyring: Keyring,
        tracker: Tracker,
        refusals: BoundedLog,
        troubles: BoundedLog,
    ) -> None:
        from gravibox.store.intake import take_in  # a slow import, so before any box is waiting

        self._take_in = take_in
        self._store = store
        self._keyring = keyring
        self._tracker = tracker
        self._refusals = refusals
        self._troubles = troubles
        self._uploads: dict[str, _Upload] = {}

    def take(self, box: str, part: Part, payload: bytes) -> Answer:
        upload = self._uploads.get(box)
        same = upload is not None and (upload.journal, upload.seq) == (part["journal"], part["seq"])
        if upload is None or not same or (upload.outcome and part["offset"] == 0):
            upload = self._uploads[box] = _Upload(part["journal"], part["seq"])
        if upload.outcome:
            return upload.outcome
        if part["offset"] > len(upload.data) or (
            part["offset"] < len(upload.data) and not part["last"]
        ):
            return {"have": len(upload.data)}
        upload.data[part["offset"] :] = payload
        if not part["last"] and len(upload.data) <= MAX_RECORD_BYTES:
            return {"have": len(upload.data)}
        raw, upload.data = bytes(upload.data), bytearray()
        upload.outcome = self._finish(box, part, raw)
        return upload.outcome

    def _finish(self, box: str, part: Part, raw: bytes) -> Answer:
        name = record_id(box, part["journal"], part["seq"])
        try:
            record = parse_record(raw)
            key = self._authenticate(record, box, name)
        except (MalformedRecord, Refused) as refusal:
            self._refusals.warn(f"refused record {name}: {refusal}")
            self._tracker.refused(box, part["journal"], part["seq"], str(refusal))
            return {"refused": str(refusal)[:100]}
        try:
            self._keep(record, key)
        except (GraviboxError, OSError) as error:
            self._troubles.warn(f"could not store a record of {box}, which keeps it: {error}")
            return {"later": True}
        return {"receipt": record.seal["sha256"]}

    def _authenticate(self, record: Record, box: str, name: str) -> Key:
        if record.header["box"] != box or record.id != name:
            raise Refused("it is another record than the one announced")
        key = next((k for k in self._keyring.history(box) if k.id == record.seal["key"]), None)
        if key is None:
            raise Refused(f"it is sealed with key {record.seal['key']}, which is not known here")
        if not is_authentic(record, key.secret):
            raise Refused("its seal does not match its content")
        return key

    def _keep(self, record: Record, key: Key) -> None:
        header = record.header
        head = self._store.head(header["box"], header["journal"])
        _, check, outcome, _ = self._take_in(self._store, record)
        if outcome == "duplicate":
            return
        if outcome == "fork":
            self._tracker.forked(record, "a different record already has this id; both are kept")
            return
        log.info("stored %s (%s)", record.id, record.procedure)
        if not check.agree:
            log.warning("%s disagrees with the host's reference and is flagged", record.id)
        if head and head.seq == header["seq"] - 1 and head.sha256 != header["prev"]:
            self._tracker.forked(record, "it does not follow the record stored before it")
        if key.state == REVOKED:
            reason = f"sealed with key {key.id}, and delivered after that was revoked"
            self._tracker.announce("revoked-key", record.id, reason)
