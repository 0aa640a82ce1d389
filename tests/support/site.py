"""A host's data folder, and the flash of boxes that belong to it."""

import json
from functools import cache

from gravibox.box.sync.exchange import Exchange
from gravibox.records.keys import Keyring
from gravibox.store import open_store
from gravicore import wire
from gravicore.record import decode_line
from gravifw.storage.files import Files
from gravifw.storage.journal import Journal
from tests.support.cable import WiredBox
from tests.support.micropython import run_micropython
from tests.support.records import make_record

BARE_BOX = "from tests.support.barebox import main; main()"


@cache
def sample_lines(seed=0, repeats=5):
    """A flask's calibration as (tag, content), less the seal."""
    raw = make_record(seed=seed, method={"repeats": repeats})
    return [decode_line(line) for line in raw.splitlines()[:-1]]


def write_run(journal, settings, lines):
    """Put a run through the firmware's journal, and return the sealed record."""
    journal.begin(lines[0][1], lines[1][1], len(lines))
    for line in lines[2:]:
        journal.append(*line)
    journal.seal(settings["key_id"], bytes.fromhex(settings["key"]))
    return b"".join(journal.read(journal.last_seq))


def sync_on_micropython(root):
    return json.loads(run_micropython("-c", BARE_BOX, "mqtt", root))


class Site:
    def __init__(self, folder, url=None):
        self.folder, self.url = folder, url
        self.data = folder / "data"
        self.keyring = Keyring(self.data)
        self.options = ["--data", self.data, *(["--store", url] if url else [])]

    def open(self):
        return open_store(self.data, self.url, create=True)

    def install(self, box="bench-1", port=None, wifi=None, **broker):
        """The folder that stands for the box's flash."""
        key_id, key = self.keyring.create(box)
        settings = {"format": 1, "box": box, "board": "pico_w", "simulated": False}
        settings |= {"key_id": key_id, "key": key.hex(), "wifi": wifi}
        settings["broker"] = {"host": "127.0.0.1", "port": port, **broker} if port else None
        Files(self.folder / box).write_json("settings.json", settings)
        return self.folder / box

    def switch_on(self, store, root, **options):
        """The box in `root`, wired to a sync process that has just started."""
        return WiredBox(Exchange(self.data, store, "usb"), root, **options)

    def measure(self, root, count=1):
        """Add runs to a box that is switched off, and return their records."""
        settings = Files(root).read_json("settings.json", {})
        journal = Journal(root, settings["box"])
        return [write_run(journal, settings, sample_lines(n % 4)) for n in range(count)]

    def write_settings(self, text, box="bench-1"):
        path = self.data / "boxes" / f"{box}.toml"
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
        path.chmod(0o600)

    def stored(self):
        """Each record's bytes, in order of arrival."""
        with self.open() as store:
            return [each.record.raw for each in store.records()]


class Caller:
    """Puts a box's questions to an Exchange directly, so that they can be anything."""

    def __init__(self, exchange, box, key_id, key):
        self._exchange, self._box = exchange, box
        self._channel = wire.Channel(box, key_id, key)
        self._count, self._ticket = 0, {}
        self.greet()

    def greet(self):
        self._ticket = self.put(self.question({"kind": wire.HELLO}))

    def question(self, fields, payload=b""):
        self._count += 1
        fields = {"boot": "0" * 24, "n": self._count, **self._ticket, **fields}
        return self._channel.pack(wire.UP, fields, payload)

    def put(self, message):
        answer = self._channel.open(wire.DOWN, self._exchange.answer(message, self._box))[0]
        return {name: value for name, value in answer.items() if name not in ("boot", "n")}

    def parts(self, raw, journal="0a1b2c3d", seq=1):
        size, fields = wire.RECORD_PART_BYTES, {"kind": "part", "journal": journal, "seq": seq}
        return [
            self.question(fields | {"offset": at, "last": at + size >= len(raw)}, raw[at:][:size])
            for at in range(0, len(raw), size)
        ]

    def send(self, raw):
        """The answer to a record's last part."""
        return [self.put(part) for part in self.parts(raw)][-1]
