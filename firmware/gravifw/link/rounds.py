"""Sync in rounds: report the status, fetch new documents, then send records."""

import errno

from gravicore import EDITION, VERSION, wire
from gravifw import crash
from gravifw.errors import OUT_OF_MEMORY, Lost
from gravifw.link.documents import Documents
from gravifw.link.session import Session
from gravifw.storage.journal import CorruptRecord, sealed_digest

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.sync import Answer, Part, Status
    from gravifw.link.usb import Console
    from gravifw.shapes.ports import Network
    from gravifw.storage.shapes.parts import Parts

_START_MS = 2000  # starting the radio takes about a second: let the first screen come up
_IDLE_MS = 250
_ROUND_MS = 15_000
_MAX_BACKOFF_MS = 30_000
_REFUSED_RETRY_MS = 600_000
_RECORDS_A_ROUND = 50


class Link:
    """Sends each record until its receipt comes, and takes the time, lists and settings.

    It runs only between runs, and may be cancelled at any await.
    """

    def __init__(
        self, box: "Parts", network: "Network | None" = None, console: "Console | None" = None
    ) -> None:
        self.settings_changed = False  # new settings are stored and the box may restart
        self.problem: str | None = None  # why the last round failed
        self.session = Session(box, network, console)
        self.documents = Documents(box, self.session)
        self.journal, self.files = box.journal, box.files
        self.clock, self.wallclock = box.clock, box.wallclock
        self._refused_seq = 0  # after a refusal, records up to this one wait until _retry_ms
        self._retry_ms = 0
        self._free = ((0, -1), 0)

    @property
    def state(self) -> str:
        """One of "off" (no way to a host is set up), "offline" and "online"."""
        return self.session.state

    def close(self) -> None:
        """Drop the connection; the next round opens another."""
        self.session.close()

    async def run(self) -> None:
        rest_ms, backoff_ms = _START_MS, 0
        while True:
            try:
                await self._rest(rest_ms)
                done = await self._round()
            except Exception as error:  # whatever goes wrong here, the next round tries again
                self.problem = (str(error) if isinstance(error, Lost) else repr(error))[:60]
                if isinstance(error, MemoryError) or getattr(error, "errno", 0) == errno.ENOMEM:
                    self.problem = OUT_OF_MEMORY
                elif not (self.session.on_usb or self.session.knocked()):
                    self.session.fallback.failed(self.problem)
                self.close()
                await self.clock.sleep_ms(10)
                done = False
            # A restart drops USB, so the records go first.
            self.settings_changed = self.documents.restart_due and not (
                done and self._next_record()
            )
            backoff_ms = 0 if done else min(2 * backoff_ms + 500, _MAX_BACKOFF_MS)
            rest_ms = backoff_ms

    async def _rest(self, duration_ms: int) -> None:
        """Wait this long or, given 0, until there is a record or the next round is due."""
        until_ms = self.clock.now_ms() + (duration_ms or _ROUND_MS)
        while self.clock.now_ms() < until_ms and not self.session.knocked():
            if not duration_ms and self._next_record():
                return
            await self.clock.sleep_ms(_IDLE_MS)

    async def _round(self) -> bool:
        """Do one round. Return False if no host can store records now, to back off."""
        usb_host = self.session.usb_host
        if not await self.session.open():
            return False
        if usb_host != self.session.usb_host:  # a new USB sync: retry refused records
            self._refused_seq = 0
        await self._report()
        sent = 0
        while sent < _RECORDS_A_ROUND and self._next_record():
            try:
                if not await self._send(self._next_record()):
                    return False
            except CorruptRecord:
                pass  # the journal has listed it as corrupt; the next report tells the host
            sent += 1
        if sent:
            await self._report()
        reason = self.session.fallback.reason
        self.problem = reason and "On old network settings: new failed"
        return True

    def _next_record(self) -> int:
        """Return the number of the oldest record that may be sent now, or 0."""
        if self.clock.now_ms() > self._retry_ms:
            self._refused_seq = 0
        return self.journal.next_pending(self._refused_seq) or 0

    async def _send(self, seq: int) -> bool:
        """Send a record. Return False if it was neither receipted nor refused."""
        held, offset, size = b"", 0, wire.RECORD_PART_BYTES
        reply: "Answer" = {"have": 0}
        for line in self.journal.read(seq):
            held += line
            while len(held) > size:
                if offset == reply["have"]:
                    reply = await self._part(seq, offset, held[:size], False)
                else:  # the host holds this part from an earlier try
                    await self.clock.sleep_ms(1)
                held, offset = held[size:], offset + size
                if reply.get("have", -1) < offset:
                    return self._settle(seq, reply, None)
        reply = await self._part(seq, offset, held, True)
        return self._settle(seq, reply, sealed_digest(line))

    def _settle(self, seq: int, reply: "Answer", digest: "str | None") -> bool:
        if digest and reply.get("receipt") == digest:
            self.journal.receipt(seq)
        elif "refused" in reply:
            self._refused_seq, self._retry_ms = seq, self.clock.now_ms() + _REFUSED_RETRY_MS
        else:
            self.problem = "The host cannot store records now"
            return False
        return True

    async def _part(self, seq: int, offset: int, data: bytes, last: bool) -> "Answer":
        part: Part = {
            "kind": "part",
            "journal": self.journal.id,
            "seq": seq,
            "offset": offset,
            "last": last,
        }
        return (await self.session.ask(part, data))[0]

    async def _report(self) -> None:
        journal = self.journal
        held = (journal.last_seq, journal.backlog)
        if held != self._free[0]:  # cached, because littlefs walks every block for this
            self._free = (held, journal.free_bytes())
        fault = crash.last(self.files)
        status: Status = {
            "kind": "status",
            "firmware": VERSION,
            "edition": EDITION,
            "journal": journal.id,
            "first": journal.first_seq,
            "last": journal.last_seq,
            "backlog": journal.backlog,
            "corrupt": journal.corrupt,
            "free_bytes": self._free[1],
            "clock_trusted": bool(self.wallclock.trusted),
            "versions": self.documents.versions,
        }
        if isinstance(fault, dict):
            status["crash"] = {
                "utc": str(fault.get("utc") or "")[:20],
                "reason": str(fault.get("reason"))[:200],
            }
        fallback, on_usb = self.session.fallback, self.session.on_usb
        if fallback.reason:
            status["rolled_back"] = fallback.reason
        reply = (await self.session.ask(status))[0]
        if not on_usb:
            fallback.answered()
        if "utc_s" in reply:  # a host that doubts its own clock gives none
            self._set_time(reply["utc_s"])
        wanted = reply.get("resend")
        if wanted and journal.next_pending(wanted - 1) != wanted:
            journal.resend_from(wanted)
            self._refused_seq = 0
        changed = await self.documents.update(reply["offers"])
        if on_usb:
            fallback.on_usb()
        if changed or status["clock_trusted"] != self.wallclock.trusted:
            await self._report()

    def _set_time(self, utc_s: int) -> None:
        # A delayed reply carries an old time, so correct only errors larger than the delay.
        delay_s = self.session.round_trip_ms // 1000
        if self.wallclock.trusted:
            if delay_s > 5 or abs(self.wallclock.utc_s() - utc_s) <= delay_s + 2:
                return
        elif delay_s > 30:
            return
        self.wallclock.set(utc_s)
