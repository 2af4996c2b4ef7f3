"""Writing files so that a kill or a power cut leaves the old content or the new."""

import errno
import os
from pathlib import Path
from typing import IO, Any

# How a file system says that it cannot lock or sync a file.
UNSUPPORTED_ERRNOS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)


def sync(file: IO[Any]) -> None:
    """Flush a file to the disk. Without this, a power cut after a rename could leave an empty file."""
    file.flush()
    try:
        os.fsync(file.fileno())
    except OSError as error:
        if error.errno not in UNSUPPORTED_ERRNOS:
            raise


def replace_file(path: Path, content: bytes) -> None:
    """Atomically replace a file in an output folder's `.esnrun/`. The caller must hold the folder's lock."""
    draft = path.with_name("draft")
    with draft.open("wb") as file:
        file.write(content)
        sync(file)
    draft.replace(path)
