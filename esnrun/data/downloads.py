"""Data sets that cannot ship with the package: where they are kept, and how they get there."""

import hashlib
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from esnrun.errors import InputError, MissingDataError, suggest

_BUSY = (429, 500, 502, 503, 504)
_PAUSES = (0.5, 2.0)  # seconds


class Download(NamedTuple):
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


def _cache() -> Path:
    import pooch

    return Path(pooch.os_cache("esnrun"))


def find(name: str) -> Path:
    """In ESNRUN_DATA first, then in the user's cache. It never downloads."""
    file = DOWNLOADS[name].file
    if (folder := os.environ.get("ESNRUN_DATA")) and (path := Path(folder, file)).is_file():
        return path
    if (path := _cache() / file).is_file():
        return path
    raise MissingDataError(
        f"the {name} data is not on this machine. Run `esnrun data get {name}`, "
        f"or put {file} in a folder and name that in ESNRUN_DATA."
    )


def fetch(name: str, mirror: str | None = None) -> Path:
    """The file, downloaded unless a sound copy is here. `mirror` is its address, or that of its folder."""
    if name not in DOWNLOADS:
        raise InputError(f"there is no data set '{name}' to download. {suggest(name, DOWNLOADS)}")
    file, url, sha256 = DOWNLOADS[name]
    with suppress(MissingDataError):
        if hashlib.sha256((path := find(name)).read_bytes()).hexdigest() == sha256:
            return path
        if path.parent != _cache():
            raise InputError(f"{path} has the wrong hash, and would hide a download. Delete it, and try again.")
    if mirror:
        url = _address(mirror, file)
    if not url.startswith(("http://", "https://")):
        raise InputError(f"--mirror {mirror} is not an http:// or https:// address.")

    import pooch

    pooch.get_logger().setLevel("WARNING")
    downloader = pooch.HTTPDownloader(progressbar=_Bar(file), timeout=20)
    try:
        return _persisting(lambda: Path(pooch.retrieve(url, f"sha256:{sha256}", file, _cache(), downloader=downloader)))
    except OSError as error:
        cause = f"could not download {url}: {error}."
    except ValueError as error:
        wrong = "hash" in str(error)
        cause = f"the file at {url} has the wrong hash, and was discarded." if wrong else f"{url}: {error}."
    raise InputError(f"{cause} Try --mirror URL, or put {file} in a folder and name that in ESNRUN_DATA.")


def _address(mirror: str, file: str) -> str:
    """A query, such as `?dl=1`, stays at the end."""
    place, mark, query = mirror.partition("?")
    if place.endswith(file) or query.endswith(file):
        return mirror
    return f"{place.rstrip('/')}/{file}{mark}{query}"


def _persisting(download: Callable[[], Path]) -> Path:
    """Try again where the server says that it is busy."""
    for pause in _PAUSES:
        try:
            return download()
        except OSError as error:
            if getattr(getattr(error, "response", None), "status_code", None) not in _BUSY:
                raise
        time.sleep(pause)
    return download()


class _Bar:
    """What Pooch expects of a progress bar."""

    def __init__(self, file: str) -> None:
        self.file, self.total, self.done = file, 0, 0

    def update(self, count: int) -> None:
        self.done += count
        if sys.stderr.isatty():
            print(f"\r{self.file}: {self.done // 1024} of {self.total // 1024} KiB", end="", file=sys.stderr)

    def reset(self, *_: Any) -> None:
        self.done = 0

    def close(self) -> None:
        size = f" ({self.total // 1024} KiB)" if self.total else ""
        print(f"\r{self.file}: 100% downloaded{size}".ljust(40), file=sys.stderr)
