"""Changes to lab.toml, each with an entry in the audit trail."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from gravibox.common.atomic import write_atomically
from gravibox.common.errors import BadInput
from gravibox.report.certificate import logo
from gravibox.settings.lab import Item, lab_path, load_lab, name_of
from gravibox.store import Store
from gravibox.store.model import Change

if TYPE_CHECKING:
    from gravibox.lab.register.plan import Plan


def item_as_saved(data_dir: Path, section: str, name: str | None) -> Item:
    """An item as lab.toml has it now; empty if it is not there."""
    lab = load_lab(data_dir)
    if section == "certificates":
        return lab.certificates
    if section != "laboratory":
        return next((i for i in lab.items(section) if name_of(section, i) == name), {})
    about = asdict(lab.laboratory)
    if path := about["logo"]:
        about["logo"] = str(path.relative_to(data_dir) if path.is_relative_to(data_dir) else path)
    return {key: value for key, value in about.items() if value}


def changes_between(old: Item, new: Item) -> dict[str, Change]:
    pairs = {key: Change(old=old.get(key), new=new.get(key)) for key in [*old, *new]}
    return {key: pair for key, pair in pairs.items() if pair["old"] != pair["new"]}


def edit(
    store: Store, section: str, name: str | None, values: Item | None, who: str, reason: str
) -> str:
    from gravibox.settings.edit import editing

    data_dir, after = store.data_dir, name or ""
    with store.exclusive():
        old = item_as_saved(data_dir, section, name)
        try:
            with editing(data_dir) as file:
                if values is None:
                    file.remove(section, after)
                else:
                    after = file.save(section, {**old, **values}, name)
                if after and not name and item_as_saved(data_dir, section, after):
                    raise BadInput(f"{section} {after!r} is already listed")
        except BadInput as refusal:
            raise BadInput(str(refusal).removeprefix(f"{lab_path(data_dir)}: ")) from None
        if (new := item_as_saved(data_dir, section, after)) != old:
            action = "edit" if (old and new) or not after else "add" if new else "remove"
            subject = f"{section} {after}".strip()
            store.append_event(action, subject, who, reason, {"changes": changes_between(old, new)})
    return after


def import_instruments(store: Store, plan: "Plan", who: str, file_name: str) -> None:
    """One write of lab.toml, and one event with every change."""
    from gravibox.settings.edit import editing

    if not (steps := [step for step in plan.steps if step.outcome != "unchanged"]):
        return
    changed = {x.new["id"]: changes_between(x.old, x.new) for x in plan.having("changed")}
    added = [step.new["id"] for step in plan.having("added")]
    source = f"{file_name} (SHA-256 {plan.table.sha256})" if plan.table.sha256 else file_name
    with editing(store.data_dir) as file:
        now = {each["id"].casefold(): each for each in load_lab(store.data_dir).instruments}
        for old, new, _ in steps:
            if now.get(new["id"].casefold(), {}) != old:
                raise BadInput(f"someone has just changed {new['id']}; import the file again")
            file.save("instrument", new)
    reason = f"{len(added)} added and {len(changed)} changed from {source}"
    store.append_event("import", "instruments", who, reason, {"added": added, "changed": changed})


def keep_logo(data_dir: Path, picture: bytes) -> str:
    """Save a picture under a name made from its content, so that no later logo can replace it."""
    logo.as_png(picture)  # refuses what cannot be printed
    write_atomically(data_dir / (name := logo.name_of(picture)), picture)
    return name
