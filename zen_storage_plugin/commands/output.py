"""Take over a command's `--out` folder, without harm to what else is there."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ..common.errors import InputError
from ..common.files import StrPath, read_json, write_json

_MARKER_FILE = ".zen_storage.json"


@contextmanager
def output_folder(
    out: StrPath, command: str, datasets: Sequence[Path]
) -> Iterator[Path]:
    """Take a folder that is new, empty, or this command's own from an earlier call."""
    folder = Path(out).resolve()
    for dataset in datasets:
        if folder.is_relative_to(dataset.resolve()):
            raise InputError(
                f"--out: {out} lies inside the dataset {dataset}, which no command "
                "changes. Choose a folder outside it."
            )
    marker = folder / _MARKER_FILE
    if marker.exists():
        ours = read_json(marker).get("command") == command
    else:
        ours = not folder.exists() or (
            folder.is_dir() and not any(folder.glob("[!.]*"))
        )
    if not ours:
        raise InputError(
            f"--out: {out} holds something other than the output of `zen-storage "
            f"{command}`. Choose a new or an empty folder."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        write_json(marker, {"command": command})
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"--out: another command is writing to {out}. Wait, or choose another."
        ) from None
    except OSError as error:
        raise InputError(
            f"--out: cannot write to {out} ({error.strerror}). Choose another folder."
        ) from None
    with lock:
        yield folder
