"""Random sequences of work and mishap on a real store, against a small model of what is true."""

import io
import json
import random
import re
import shutil
from contextlib import redirect_stderr, redirect_stdout, suppress
from copy import deepcopy
from dataclasses import dataclass, field

from gravibox.cli import run
from gravibox.settings import load_lab
from gravibox.store.ledger import digest
from gravifw.storage.journal import JournalFull
from tests.store.samples import Place
from tests.support.postgres import execute
from tests.support.site import Site, sample_lines, write_run

AFTER = {"review": "reviewed", "approve": "approved", "void": "void", "reissue": "approved"}
SIGNED = ["--name", "Operator 1", "--reason", "A reason"]
_JOURNAL_BYTES = 48_000  # so small that the box erases what has been receipted
_MAX_RECORDS = 8


@dataclass
class Model:
    """What a backup carries, and a restore therefore sets back."""

    events: dict = field(default_factory=dict)  # each as it was written, by position
    signed_off: set = field(default_factory=set)
    files_spoilt: bool = False
    limits: dict = field(default_factory=dict)  # of each listed instrument, as last given
    tokens: set = field(default_factory=set)
    job: list = field(default_factory=list)  # its instruments; None once its events were harmed


class History:
    def __init__(self, folder, seed, url=None):
        self.chance, self.log, self.database = random.Random(seed), [], url
        self.site = Site(folder, url)
        self.root = self.site.install()
        self.place = Place(self.site.data, url).fill([])
        (self.place.data / "lab.toml").write_text('[laboratory]\nname = "Example"\n')
        self.model, self.backups = Model(), {}
        self.receipted, self.numbers, self.left = set(), {}, []
        self.reported = True  # whether the store holds the box's latest report
        self.cleans = 0

    def play(self, count):
        steps = {
            self.sync: 3, self.step: 12, self.harm_event: 3, self.harm_record: 1,
            self.harm_other: 3, self.reindex: 1, self.sign_off: 3, self.backup: 3, self.repair: 2,
            self.restore: 1, self.move: 1, self.edit: 4, self.edit_by_hand: 2, self.grant: 2,
            self.change_job: 2,
        }  # fmt: skip
        drawn = self.chance.choices([*steps], [*steps.values()], k=count)
        try:
            for step in [self.sync, self.approve_all, *drawn]:
                self.log.append(step.__name__)
                step()
                self.note_events()
                self.check_certificate(self.pick())
                self.check_listed()
            for record_id in sorted(self.receipted):
                self.check_certificate(record_id)
            self.verify()
        except BaseException as failure:
            failure.add_note("\n".join(self.log))
            raise

    # What people and boxes do

    def sync(self):
        self.site.data, self.site.url = self.place.data, self.place.url
        with self.place.open() as store:
            box = self.site.switch_on(store, self.root, capacity_bytes=_JOURNAL_BYTES)
            journal = box.journal
            for _ in range(min(2, _MAX_RECORDS - journal.last_seq)):
                with suppress(JournalFull):
                    write_run(journal, box.settings, sample_lines())
            box.sync()
            assert box.exchange.troubles.last.count("could not") == 0
        self.receipted |= {f"bench-1-{journal.id}-{n + 1:06d}" for n in range(journal.last_seq)}
        self.reported = True

    def approve_all(self):
        """Give the mishaps some certificates to endanger from the start."""
        for record_id in sorted(self.receipted):
            assert self.command("review", record_id, "approve", *SIGNED)[0] == 0

    def step(self):
        record_id = self.pick()
        usual = {"approved": ["void", "reissue"], "void": ["reissue"]}
        action = self.chance.choice(usual.get(self.state(record_id), ["approve"] * 3 + [*AFTER]))
        harmed = self.harmed(record_id)
        status, _ = self.command("review", record_id, action, *SIGNED[:3], f"Step {len(self.log)}")
        assert status or not harmed, "a step was taken on a damaged history"

    def edit(self):
        """List an instrument, or change its limit, or rename it."""
        name, limit = f"N{len(self.log)}", f"0.1{len(self.log)}1"
        old = self.chance.choice([None, *sorted(self.model.limits)])
        if old is None:
            path = self.site.folder / "list.csv"
            path.write_text(f"id,procedure,nominal_ml,mpe_ml\n{name},contained,100,{limit}")
            status, _ = self.command("instruments", "import", path)
        else:
            name = self.chance.choice([name, old])
            status, _ = self.command("instruments", "edit", old, f"id={name}", f"mpe_ml={limit}")
        assert status == 0 or self.harmed()
        if status == 0:
            self.model.limits.pop(old, None)
            self.model.limits[name] = limit
            self.model.job = self.model.job and [name if x == old else x for x in self.model.job]

    def edit_by_hand(self):
        if self.model.limits:
            name, path = self.chance.choice(sorted(self.model.limits)), self.place.data / "lab.toml"
            old, self.model.limits[name] = self.model.limits[name], f"0.2{len(self.log)}1"
            path.write_text(
                path.read_text().replace(f"= {old}\n", f"= {self.model.limits[name]}\n")
            )

    def grant(self):
        name = self.chance.choice("AB")
        assert (
            self.command("tokens", "remove" if name in self.model.tokens else "add", name)[0] == 0
        )
        self.model.tokens ^= {name}

    def change_job(self):
        job = self.model.job
        if job is not None and (free := sorted(self.model.limits.keys() - set(job))):
            start = "add", free[0], "--job", "J", "--received", "2026-01-01"
            status, _ = self.command("jobs", *(("edit", "J", "--add", free[0]) if job else start))
            assert status == 0 or self.harmed()
            job += free[:1] * (status == 0)

    def reindex(self):
        self.verify("--reindex")

    def sign_off(self):
        harmed = self.harmed()
        status, said = self.command("verify", "--accept", *SIGNED)
        assert status == 0, said
        self.model.signed_off |= harmed

    def backup(self):
        path = self.site.folder / self.chance.choice(["monday.zip", "tuesday.zip"])
        before = path.read_bytes() if path.exists() else None
        if self.command("backup", path)[0] == 0:
            assert not self.harmed()
            assert self.command("backup", path, "--check")[0] == 0
            self.backups[path] = deepcopy(self.model)
        elif before:
            assert path.read_bytes() == before
        else:
            path.unlink()

    def repair(self):
        if self.backups:
            self.verify("--repair", self.chance.choice(sorted(self.backups)))

    def restore(self):
        if self.backups:
            path = self.chance.choice(sorted(self.backups))
            self.place = self.new_place(self.place.url)
            status, said = self.command("restore", path)
            assert (status, "is unknown here" in said) == (0, True)
            self.model, self.reported = deepcopy(self.backups[path]), False
            self.note_events()
            assert "restore" in [each["action"] for each in self.model.events.values()]

    def move(self):
        old, new = self.place, self.new_place(None if self.place.url else self.database)
        shutil.copytree(old.data, new.data, ignore=shutil.ignore_patterns("store", "*.tip"))
        self.command("move", "--to", new.url or new.data)
        out = self.site.folder / "old.xml"
        assert self.command("certificate", self.pick(), "-o", out)[0] != 0
        assert self.command("backup", self.site.folder / "old.zip")[0] != 0
        self.place = new

    def new_place(self, url):
        if url:
            execute(url, "DROP SCHEMA IF EXISTS gravibox CASCADE")
        return Place(self.site.folder / f"data-{len(self.log)}", url)

    # Mishaps

    def harm_event(self):
        self.harm("events")

    def harm_record(self):
        self.harm("records")

    def harm(self, ledger):
        entries = self.place.entries(ledger)
        if not entries:
            return
        at = self.chance.choice([max(entries), *sorted(entries)])
        changed = entries[at] | {self.chance.choice(["name", "action", "subject"]): "approve"}
        ways = {
            "remove": None,
            "alter": changed,
            "forge": changed | {"sha256": digest(changed)},
            "strip": {key: value for key, value in entries[at].items() if key != "seal"},
        }
        way = self.chance.choice([*ways, "cut"] + ([] if self.place.url else ["tear"]))
        self.log.append(f"  {way} {ledger} {at}")
        if way == "cut":
            self.place.cut(at, ledger)
        elif way == "tear":
            self.place.shard(at, ledger).write_text('{"_default": {"1": {"pos')
        else:
            self.place.overwrite(at, ways[way], ledger)

    def harm_other(self):
        way = self.chance.choice(["index", "index", "table", "row", "listing", "report", "files"])
        self.log.append(f"  {way}")
        if way == "index":
            self.place.drop_index()
        elif way == "table":
            self.place.edit_index("UPDATE table_rows SET value = replace(value, '0.', '9.')")
        elif way == "row":
            self.place.edit_index("DELETE FROM trail WHERE action = 'void'")
        elif way == "listing":
            self.place.edit_index("UPDATE summaries SET review = 'approved'")
        elif way == "report":
            self.place.spoil_state("box")
            self.reported = False
        else:
            self.place.spoil_issued()
            self.model.files_spoilt = True

    # The model

    def note_events(self):
        for at, entry in self.place.entries("events").items():
            self.model.events.setdefault(at, entry)

    def lost(self):
        now = self.place.entries("events")
        return {at for at, entry in self.model.events.items() if now.get(at) != entry}

    def harmed(self, record_id=None):
        """The positions of events that are not as written, and have not been signed off."""
        lost = self.lost() - self.model.signed_off
        return {at for at in lost if record_id in (None, self.model.events[at]["subject"])}

    def state(self, record_id):
        """What someone has signed off as lost no longer counts."""
        forgiven = self.lost() & self.model.signed_off
        steps = [
            AFTER[entry["action"]]
            for at, entry in sorted(self.model.events.items())
            if entry["subject"] == record_id and entry["action"] in AFTER and at not in forgiven
        ]
        return steps[-1] if steps else "unreviewed"

    def pick(self):
        """Favour the records whose history is harmed, since most checks concern only those."""
        every = sorted(self.receipted)
        harmed = {self.model.events[at]["subject"] for at in self.harmed()}
        return self.chance.choice(every + every[:2] * 3 + sorted(harmed & self.receipted) * 12)

    # What must always hold

    def check_certificate(self, record_id):
        path = self.site.folder / "certificate.xml"
        status, said = self.command("certificate", record_id, "-o", path)
        self.note_events()
        content = path.read_bytes() if status == 0 else b""
        if content and b"VOID" not in content and b"DRAFT" not in content:
            assert (self.state(record_id), self.harmed(record_id)) == ("approved", set())
            number = re.search(rb"uniqueIdentifier>([^<]+)", content)[1]
            assert self.numbers.setdefault(number, content) == content, "a number was given twice"
            self.cleans += 1
        elif self.state(record_id) == "approved" and not (self.lost() or self.model.files_spoilt):
            assert not self.holds(record_id), f"a sound certificate was refused: {said}"

    def check_listed(self):
        """Whatever is lost, no limit goes back and no token returns. A job is whole or reported."""
        listed = self.json("instruments", "list")
        assert {each["id"]: each["mpe_ml"] for each in listed} == self.model.limits
        assert listed == load_lab(self.place.data).instruments
        tokens = self.command("tokens", "list", quiet=True)[1]
        assert set(re.findall(r"(?m)^(\w)\t", tokens)) == self.model.tokens
        self.note_events()
        if any("tables" in self.model.events[at]["details"] for at in self.lost()):
            self.model.job = None
        if self.model.job:
            assert [
                x["id"] for x in self.json("jobs", "show", "J")["instruments"]
            ] == self.model.job

    def json(self, *arguments):
        status, said = self.command(*arguments, "--json", quiet=True)
        assert status == 0, said
        return json.JSONDecoder().raw_decode(said)[0]

    def verify(self, *options):
        status, said = self.command("verify", "--json", *options)
        self.note_events()
        assert status == 1 or not self.harmed(), "verify missed a lost event"
        report = json.JSONDecoder().raw_decode(said)[0]
        if self.reported and not all(map(self.holds, self.receipted)):
            named = [each["subject"] for each in report["problems"] + report["accepted"]]
            assert any(re.match("records|journal|bench", each) for each in named), "a silent loss"

    def holds(self, record_id):
        return self.command("show", record_id, "--json", quiet=True)[0] == 0

    def command(self, *arguments, quiet=False):
        out, err = io.StringIO(), io.StringIO()
        with redirect_stdout(out), redirect_stderr(err):
            status = run([str(each) for each in (*arguments, *self.place.options)])
        if not quiet:
            words = " ".join(map(str, arguments[:3]))
            self.log.append(f"    {words}: {status} {err.getvalue()[-200:].strip()}")
        return status, out.getvalue() + err.getvalue()
