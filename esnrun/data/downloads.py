"""Data sets that cannot ship with the package: finding them on this machine, and downloading them."""

import hashlib
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from esnrun.errors import InputError, MissingDataError, suggest_choice

_RETRY_STATUS_CODES = (429, 500, 502, 503, 504)
_RETRY_DELAYS = (0.5, 2.0)  # seconds


class Download(NamedTuple):
    """A downloadable data set: its file name, its address and the expected hash of its content."""

    file: str
    url: str
    sha256: str


DOWNLOADS = {
    "traffic": Download(
        "A5M.txt",
        "https://raw.githubusercontent.com/FinYang/tsdl/56e091544cb81e573ee6db20c6f9cd39c70e6243"
        "/data-raw/cortez/A5M.txt",
        "206343b393a974ca6f6057f57e29539823be7b10d703457589cb87509d55bdb7",
    )
}


def _cache_folder() -> Path:
    """Return the user's cache folder, where downloads are stored."""
    import pooch

    return Path(pooch.os_cache("esnrun"))


def find(name: str) -> Path:
    """Return the path of a downloaded data set, looking in ESNRUN_DATA and then in the cache. Never download it."""
    file = DOWNLOADS[name].file
    folder = os.environ.get("ESNRUN_DATA")
    if folder and Path(folder, file).is_file():
        return Path(folder, file)
    cached = _cache_folder() / file
    if cached.is_file():
        return cached
    raise MissingDataError(
        f"the {name} data is not on this machine. Run `esnrun data get {name}`, "
        f"or put {file} in a folder and name that in ESNRUN_DATA."
    )


def fetch(name: str, mirror: str | None = None) -> Path:
    """Return the path of a data set, downloading it unless this machine has a copy with the right hash.

    `mirror` is an alternative address of the file, or of its folder.
    """
    if name not in DOWNLOADS:
        raise InputError(f"there is no data set '{name}' to download. {suggest_choice(name, DOWNLOADS)}")
    file, url, sha256 = DOWNLOADS[name]
    with suppress(MissingDataError):
        path = find(name)
        if hashlib.sha256(path.read_bytes()).hexdigest() == sha256:
            return path
        if path.parent != _cache_folder():
            raise InputError(f"{path} has the wrong hash, and would hide a download. Delete it, and try again.")
    if mirror:
        url = _mirror_url(mirror, file)
    if not url.startswith(("http://", "https://")):
        raise InputError(f"--mirror {mirror} is not an http:// or https:// address.")
    return _download(file, url, sha256)


def _download(file: str, url: str, sha256: str) -> Path:
    """Download a file into the cache, verify its hash and return its path. Raise an InputError on any failure."""
    import pooch

    pooch.get_logger().setLevel("WARNING")
    downloader = pooch.HTTPDownloader(progressbar=_ProgressBar(file), timeout=20)

    def retrieve() -> Path:
        return Path(pooch.retrieve(url, f"sha256:{sha256}", file, _cache_folder(), downloader=downloader))

    try:
        return _with_retries(retrieve)
    except OSError as error:
        cause = f"could not download {url}: {error}."
    except ValueError as error:
        cause = f"{url}: {error}."
        if "hash" in str(error):
            cause = f"the file at {url} has the wrong hash, and was discarded."
    raise InputError(f"{cause} Try --mirror URL, or put {file} in a folder and name that in ESNRUN_DATA.")


def _mirror_url(mirror: str, file: str) -> str:
    """Return the file's URL on a mirror, adding the file name if it is absent. A query such as `?dl=1` stays last."""
    base, question_mark, query = mirror.partition("?")
    if base.endswith(file) or query.endswith(file):
        return mirror
    return f"{base.rstrip('/')}/{file}{question_mark}{query}"


def _with_retries(download: Callable[[], Path]) -> Path:
    """Return the result of `download()`, retrying twice after short delays if the server is busy or failing."""
    for delay in _RETRY_DELAYS:
        try:
            return download()
        except OSError as error:
            response = getattr(error, "response", None)
            if getattr(response, "status_code", None) not in _RETRY_STATUS_CODES:
                raise
        time.sleep(delay)
    return download()


class _ProgressBar:
    """A one-line display of a download's progress, with the interface that Pooch expects."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.total = 0  # bytes; Pooch sets it
        self.received = 0

    def update(self, count: int) -> None:
        """Add `count` received bytes, and redraw the line if stderr is a terminal."""
        self.received += count
        if sys.stderr.isatty():
            print(f"\r{self.file}: {self.received // 1024} of {self.total // 1024} KiB", end="", file=sys.stderr)

    def reset(self, *_: Any) -> None:
        """Set the count of received bytes back to zero."""
        self.received = 0

    def close(self) -> None:
        """Print the final line of a completed download."""
        size = f" ({self.total // 1024} KiB)" if self.total else ""
        print(f"\r{self.file}: 100% downloaded{size}".ljust(40), file=sys.stderr)
