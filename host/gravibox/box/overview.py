"""The laboratory's state, for the Status page, `gravibox status` and the JSON API."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from gravibox.box.sync.status import SIGNED, BoxStatus, Concern, boxes
from gravibox.common import ownership
from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput, GraviboxError
from gravibox.common.wording import argument, counted
from gravibox.lab.due import Due, due_by, soon
from gravibox.lab.histories import out_of_control
from gravibox.lab.listing import lab_settings, listing
from gravibox.records.whole import FAILING
from gravibox.report import formats
from gravibox.settings import LabSettings, box_paths, lab_path, load_lab
from gravibox.store import NoStore, Store, open_store
from gravibox.store.daily import daily
from gravibox.store.health import Health, health, recent_damage
from gravibox.store.model import CHECK, UNREVIEWED, Query, Summary
from gravibox.store.seal import key_file

_NAMED_FILES = 10
_VERIFY = "Verify the store, then repair it from a backup or sign the problems off"


@dataclass
class Overview:
    """What could not be read stays None or empty, and a concern says why."""

    concerns: list[Concern] = field(default_factory=list)  # all that needs attention
    lab: LabSettings = field(default_factory=LabSettings)
    boxes: list[BoxStatus] = field(default_factory=list)
    health: Health | None = None
    records: dict[str, int] | None = None  # total, unreviewed, flagged and in_doubt
    failed_checks: list[Summary] = field(default_factory=list)
    out_of_control: dict[str, str] = field(default_factory=dict)
    due: list[Due] = field(default_factory=list)  # overdue, or due soon

    def as_document(self) -> dict[str, object]:
        backup, check = self.health[:2] if self.health else (None, None)
        return {
            "ok": not self.concerns,
            "findings": [each._asdict() for each in self.concerns],
            "boxes": [each.as_document() for each in self.boxes],
            "equipment": equipment(self.lab),
            "due": [each._asdict() for each in self.due],
            "records": self.records,
            "out_of_control": self.out_of_control,
            "backup": backup and {"utc": backup.utc, "file": backup.file},
            "verified": check and {"utc": check.utc, "problems": check.problems},
        }

    def add(self, kind: str, subject: str, text: str, remedy: str, command: str = "") -> None:
        if not any(text == each.text for each in self.concerns):
            self.concerns.append(Concern(kind, subject, text, remedy, command))

    @contextmanager
    def despite(self, kind: str, remedy: str, command: str) -> Iterator[None]:
        """A part that cannot be read becomes a concern, and the other parts are still read."""
        try:
            yield
        except (GraviboxError, OSError) as error:
            named = [each.subject for each in self.concerns if each.kind == "unusable-file"]
            if not any(path in str(error) for path in named):
                self.add(kind, kind, str(error), remedy, command)


def equipment(lab: LabSettings) -> list[dict[str, object]]:
    today = utc_now()[:10]
    return [{**each, "overdue": each.get("due", today) < today} for each in lab.equipment]


def of_folder(data_dir: Path, url: str | None) -> Overview:
    """Gather the state, even if the laboratory has no store yet or it cannot be opened."""
    found, store = _of_files(data_dir), None
    with ExitStack() as stack:
        with found.despite("store", "Put that right, or restore a backup", "gravibox verify"):
            try:
                store = stack.enter_context(open_store(data_dir, url))
            except NoStore:
                if any(data_dir.glob(key_file("*"))) or any(data_dir.glob("store/*/*")):
                    text = f"the store that {data_dir} had is gone, or needs its database's address"
                    found.add("store", "store", text, "Give its --store, or restore a backup")
        if not (store or found.concerns or lab_path(data_dir).exists() or box_paths(data_dir)):
            raise BadInput(f"there is no laboratory in {data_dir}; check --data")
        return _gather(found, data_dir, store)


def of_store(store: Store) -> Overview:
    return _gather(_of_files(store.data_dir), store.data_dir, store)


def _of_files(data_dir: Path) -> Overview:
    if not data_dir.is_dir():
        raise BadInput(f"there is no data folder {data_dir}; check --data")
    found, owner = Overview(), data_dir.stat()
    for path, how in islice(ownership.unusable(data_dir), _NAMED_FILES):
        text = f"{path} cannot be {how} by the data folder's owner"
        name = argument(str(path))
        command = f"chown -R {owner.st_uid}:{owner.st_gid} {name} && chmod -R u+rwX {name}"
        found.add("unusable-file", str(path), text, "As root, give it to that user", command)
    return found


def _gather(found: Overview, data_dir: Path, store: Store | None) -> Overview:
    with found.despite("store", _VERIFY, "gravibox verify"):
        if store:
            _read_store(found, store)
    with found.despite("settings", "Correct the file", "gravibox check"):
        if store:  # the last good lists, which stay if the next line finds a mistake in lab.toml
            found.lab = listing(store, despite_mistake=True).lab
        found.lab = lab_settings(store) if store else load_lab(data_dir)
    found.due = due_by(found.lab, soon())
    _add_overdue_equipment(found)
    with found.despite("store", _VERIFY, "gravibox verify"):
        if store or not any(each.kind == "store" for each in found.concerns):
            found.boxes = boxes(store, data_dir)  # without its store, no box would have reported
    said = [each.subject if each.kind == "unusable-file" else each.text for each in found.concerns]
    for box in found.boxes:
        found.concerns += [
            each._replace(text=f"{box.label}: {each.text}")
            for each in box.concerns
            if not (each.kind == "settings" and any(x in each.text for x in said))
        ]
    _add_unassigned_equipment(found, [path.stem for path in box_paths(data_dir)])
    return found


def _add_overdue_equipment(found: Overview) -> None:
    for each in found.due:
        if each.kind == "equipment" and each.days < 0:
            text = f"{each.id} was due for calibration on {each.due}"
            remedy = "Enter its new calibration and due date, or remove it from the equipment"
            found.add("overdue-equipment", each.id, text, remedy)


def _add_unassigned_equipment(found: Overview, with_settings: list[str]) -> None:
    """Find calibrations that reach no box. `with_settings` names the boxes that have a file."""
    known = {each.box for each in found.boxes}.union(with_settings)
    for item in found.lab.equipment if found.boxes else ():
        if "box" in item and item["box"] not in known:
            text = f"{item['id']} is only for the box {item['box']}, and there is no such box"
            found.add("settings", item["id"], text, "Correct the box's name in that equipment")
    retired = {each.box for each in found.boxes if each.retired_utc}
    for name in (each for each in with_settings if each not in retired):
        for kind in found.lab.unsure_equipment(name):
            text = f"{name} measures with no calibration for its {formats.equipment(kind).lower()}"
            remedy = "Several are listed: edit the one that it uses, and enter the box's name there"
            found.add("unsure-equipment", name, text, remedy)


def _read_store(found: Overview, store: Store) -> None:
    def count(query: Query) -> int:
        return store.search(query, limit=0).total

    state = found.health = health(store)
    for trouble in state.troubles:
        text = f"no certificate can be issued: {trouble}"
        found.add("store", "store", text, "Verify the store", "gravibox verify")
    if damage := recent_damage(store):
        found.add("store", "store", damage, _VERIFY, "gravibox verify")
    if state.check and state.check.problems:
        text = f"the store had {counted(state.check.problems, 'problem')} when it was last checked"
        found.add("store", "store", text, _VERIFY, "gravibox verify")
    if state.in_doubt:
        text = f"the review of {counted(state.in_doubt, 'record')} is in doubt"
        found.add("store", "store", text, _VERIFY, "gravibox verify")
    # Voiding is how a flagged record is dealt with.
    flagged = Query(agree=False, void=False)
    found.records = {
        "total": count(Query()),
        "unreviewed": count(Query(review=UNREVIEWED)),
        "flagged": count(flagged),
        "in_doubt": state.in_doubt,
    }
    for each in store.search(flagged).items:
        text, command = f"{each.id} is flagged by the cross-check", f"gravibox review {each.id}"
        remedy = "Void it, and measure again"
        found.add("flagged", each.id, text, remedy, f"{command} void {SIGNED}")
    if trouble := daily(store).trouble:
        found.add("backup", "store", trouble, "Make a backup", "gravibox backup FILE")
    elif state.needs_backup and found.records["total"]:
        text = "the records have no backup"
        if state.backup:
            text = f"the last good backup is {state.backup.age_days} days old"
        found.add("backup", "store", text, "Make a backup", "gravibox backup FILE")
    for verdict in FAILING:
        for each in store.search(Query(purpose=CHECK, review=UNREVIEWED, verdict=verdict)).items:
            found.failed_checks.append(each)
            text = f"{each.instrument} failed its routine check on {each.utc[:10]} ({each.id})"
            command = f"gravibox review {each.id} review {SIGNED}"
            found.add("failed-check", each.id, text, "Review the check", command)
    found.out_of_control = out_of_control(store)
