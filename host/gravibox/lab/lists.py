"""Changes to lab.toml, each with an entry in the audit trail."""

from dataclasses import asdict
from pathlib import Path

from gravibox.common.errors import BadInput
from gravibox.settings import edit, lab_path, load_lab
from gravibox.settings.lab import Item, name_of
from gravibox.store import Store
from gravibox.store.model import Change
from gravibox.store.review import signature


def current(data_dir: Path, section: str, name: str | None) -> Item:
    """An item as the file has it now; empty if it is not there."""
    lab = load_lab(data_dir)
    if section == "certificates":
        return lab.certificates
    if section != "laboratory":
        return next((i for i in lab.items(section) if name_of(section, i) == name), {})
    about = asdict(lab.laboratory)
    if logo := about["logo"]:
        about["logo"] = str(logo.relative_to(data_dir) if logo.is_relative_to(data_dir) else logo)
    return {key: value for key, value in about.items() if value}


def changes(old: Item, new: Item) -> dict[str, Change]:
    pairs = {key: Change(old=old.get(key), new=new.get(key)) for key in [*old, *new]}
    return {key: pair for key, pair in pairs.items() if pair["old"] != pair["new"]}


def apply(
    store: Store,
    data_dir: Path,
    section: str,
    name: str | None,
    values: Item | None,
    who: str,
    reason: str,
) -> str:
    """Set these keys of the item `name`, or of a new item; None removes it. Returns its name."""
    (who, reason), after = signature(who, reason), name or ""
    with store.exclusive():
        old = current(data_dir, section, name)
        try:
            with edit.editing(data_dir) as file:
                if values is None:
                    file.remove(section, after)
                else:
                    after = file.save(section, {**old, **values}, name)
                if after and not name and current(data_dir, section, after):
                    raise BadInput(f"{section} {after!r} is already listed")
        except BadInput as refusal:
            raise BadInput(str(refusal).removeprefix(f"{lab_path(data_dir)}: ")) from None
        if (new := current(data_dir, section, after)) != old:
            action = "edit" if (old and new) or not after else "add" if new else "remove"
            subject = f"{section} {after}".strip()
            store.append_event(action, subject, who, reason, {"changes": changes(old, new)})
    return after
