"""Folders of results that change as a whole or not at all."""

import contextlib
import ctypes
import hashlib
import os
import shutil
import sys
import uuid
from collections.abc import Collection, Iterator
from pathlib import Path

_STAGING = ".imp-gym-unfinished"
# Arguments of Linux's renameat2 and macOS's renamex_np.
_AT_FDCWD, _EXCHANGE = -100, 2


@contextlib.contextmanager
def replacing(folder: Path, own_files: Collection[str]) -> Iterator[Path]:
    """Yields an empty folder, whose files then take the place of all `own_files` in `folder`.

    Whatever else that holds is kept. Where the two cannot be exchanged in one step, all old files
    go before the first new one comes, in the order given: a kill then leaves no mix of the two.
    """
    folder = folder.resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    beside = not folder.exists() or _can_be_moved(folder)
    home = folder.parent if beside else folder
    prefix = f"{_STAGING}-{hashlib.sha256(os.fsencode(folder)).hexdigest()[:8]}-"
    for left_by_a_kill in (path for place in (home, folder) for path in place.glob(f"{prefix}*")):
        shutil.rmtree(left_by_a_kill, ignore_errors=True)
    staging = home / f"{prefix}{uuid.uuid4().hex}"
    try:
        staging.mkdir()
        yield staging
        if not folder.exists():
            staging.rename(folder)
        elif not (beside and _exchanged(staging, folder, own_files)):
            _move_in(staging, folder, own_files)
    except OSError as error:
        if error.filename:
            error.filename = str(error.filename).replace(str(staging), str(folder))
        raise
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _can_be_moved(folder: Path) -> bool:
    """A shell that stands in it would be left in a folder that is gone."""
    stands_in = Path.cwd().is_relative_to(folder)
    return os.access(folder.parent, os.W_OK) and not (stands_in or os.path.ismount(folder))


def _exchanged(staging: Path, folder: Path, own_files: Collection[str]) -> bool:
    def own(where: str, names: list[str]) -> Collection[str]:
        return own_files if Path(where) == folder else ()

    if not (os.access(folder, os.W_OK) and sys.platform in ("linux", "darwin")):
        return False
    try:
        shutil.copytree(folder, staging, True, own, os.link, dirs_exist_ok=True)
        library, paths = ctypes.CDLL(None), (os.fsencode(staging), os.fsencode(folder))
        if sys.platform == "darwin":
            return not library.renamex_np(*paths, _EXCHANGE)
        return not library.renameat2(_AT_FDCWD, paths[0], _AT_FDCWD, paths[1], _EXCHANGE)
    except (OSError, AttributeError):  # no hard links, or no such call
        return False


def _move_in(staging: Path, folder: Path, own_files: Collection[str]) -> None:
    for name in reversed([*own_files]):
        (folder / name).unlink(missing_ok=True)
    for name in (name for name in own_files if (staging / name).exists()):
        (staging / name).replace(folder / name)
