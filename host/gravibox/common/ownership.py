"""What root creates in a data folder goes to that folder's owner, under whom the service runs.

Root does not become the owner instead, since it may have named files that only root can open.
"""

import os
import stat
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# Folder -> the data folder's owner, and the paths that were root's already.
_watched: dict[Path, tuple[os.stat_result, set[Path]]] = {}
_WRITTEN_IN_PLACE = ("lock", "tip", ".sqlite", "-wal", "-shm")


def watch(data_dir: Path) -> None:
    """Call before anything is created there. It does nothing unless root is in another's folder."""
    with suppress(OSError):
        if os.name == "posix" and os.geteuid() == 0 and (owner := data_dir.stat()).st_uid:
            for folder in set(_folders(data_dir)) - set(_watched):
                _watched[folder] = owner, {x for x, its in _walk(folder) if its.st_uid == 0}


def hand_over(path: Path) -> None:
    """Give away a file and the folders above it now, because a running service may need it."""
    for folder, (owner, _) in list(_watched.items()):
        real = path.parent.resolve() / path.name
        for each in (*reversed(real.parents), real):
            if folder in each.parents:
                _give(each, owner)


def hand_over_the_rest() -> None:
    """At a command's end, give away all else that it created."""
    while _watched:
        folder, (owner, before) = _watched.popitem()
        for path, its in _walk(folder):
            if its.st_uid == 0 and path not in before:
                _give(path, owner)


def unusable(data_dir: Path) -> Iterator[tuple[Path, str]]:
    """Yield each path that the folder's owner cannot use, with "read" or "written"."""
    uid = data_dir.stat().st_uid  # 0 on Windows too
    for folder in _folders(data_dir) if uid else ():
        for path, its in _walk(folder, but="issued"):  # too many files; verify reads them
            is_folder = stat.S_ISDIR(its.st_mode)
            is_ours = {"store", "keys"} & {folder.name, *path.relative_to(folder).parts[:1]}
            is_written = is_ours if is_folder else path.name.endswith(_WRITTEN_IN_PLACE)
            if not _may(uid, path, its, os.R_OK | os.X_OK * is_folder):
                yield path, "read"
            elif is_written and its.st_uid != uid and not _may(uid, path, its, os.W_OK):
                yield path, "written"


def _may(uid: int, path: Path, its: os.stat_result, access: int) -> bool:
    if os.geteuid() == uid:
        return os.access(path, access, effective_ids=True) or not os.path.lexists(path)
    import pwd

    groups: list[int] = []
    with suppress(KeyError):  # a container's user may have no name
        groups = os.getgrouplist((user := pwd.getpwuid(uid)).pw_name, user.pw_gid)
    shift = 6 if its.st_uid == uid else 3 if its.st_gid in groups else 0
    return its.st_mode >> shift & access == access


def _give(path: Path, owner: os.stat_result) -> None:
    """The owner can plant links, so follow none, and change only what is in a folder of theirs."""
    with suppress(OSError):  # it is gone, or the disk has no owners; status names what matters
        folder = os.open(path.parent, os.O_RDONLY | os.O_DIRECTORY)
        try:
            its = os.stat(path.name, dir_fd=folder, follow_symlinks=False)
            is_own = its.st_uid == 0 and (stat.S_ISDIR(its.st_mode) or its.st_nlink == 1)
            if is_own and os.fstat(folder).st_uid == owner.st_uid:
                ids = owner.st_uid, owner.st_gid
                os.chown(path.name, *ids, dir_fd=folder, follow_symlinks=False)
        finally:
            os.close(folder)


def _folders(data_dir: Path) -> list[Path]:
    """The data folder, and those of its parts that are links to other places."""
    parts = (data_dir / name for name in ("keys", "boxes", "store"))
    return [data_dir.resolve(), *(x.resolve() for x in parts if os.path.islink(x))]


def _walk(folder: Path, but: str = "") -> Iterator[tuple[Path, os.stat_result]]:
    """Each folder comes before what it holds. Files in the subfolders of `but` are left out."""
    for parent, folders, files in os.walk(folder):
        for name in sorted(folders + files * (Path(parent).parent.name != but or not but)):
            with suppress(OSError):
                yield (path := Path(parent, name)), path.lstat()
