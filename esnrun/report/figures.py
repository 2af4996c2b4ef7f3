"""A run's figures. Those whose trials and settings are unchanged are read back, and not drawn again."""

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path

from pydantic import BaseModel

from esnrun.report.plots.rendered import RenderedFigure
from esnrun.report.results import Results
from esnrun.store.folder import STORE, OutputFolder
from esnrun.text import file_names

_INDEX = f"{STORE}/figures.json"


class _Index(BaseModel):
    subject: str
    captions: dict[str, str]
    digests: dict[str, dict[str, str]]  # by name and suffix
    notes: list[str]


def load_or_draw_figures(results: Results) -> tuple[dict[str, RenderedFigure], list[str]]:
    """By name, and a note for each that the config asks for and the run has nothing for."""
    try:
        return _recalled(results)
    except (OSError, ValueError, KeyError):
        from esnrun.report.plots.kinds import draw  # Matplotlib is slow to import

        return draw(results)


def write_pictures(found: dict[str, RenderedFigure], folder: OutputFolder, place: str) -> None:
    for name, stem in file_names(found).items():
        for suffix, content in found[name].files.items():
            folder.write(f"{place}/{stem}.{suffix}", content)


def remember(results: Results, found: dict[str, RenderedFigure], notes: list[str]) -> None:
    index = _Index(
        subject=_subject(results),
        captions={name: picture.caption for name, picture in found.items()},
        digests={name: _digests(picture.files) for name, picture in found.items()},
        notes=notes,
    )
    results.record.folder.write(_INDEX, index.model_dump_json())


def _recalled(results: Results) -> tuple[dict[str, RenderedFigure], list[str]]:
    folder, found = results.record.folder.path, {}
    index = _Index.model_validate_json((folder / _INDEX).read_bytes())
    if index.subject != _subject(results):
        raise ValueError("the run has changed")
    for name, stem in file_names(index.captions).items():
        suffixes = [suffix for suffix in ("png", "pdf") if suffix in index.digests[name]]
        files: dict[str, bytes] = {suffix: (folder / "plots" / f"{stem}.{suffix}").read_bytes() for suffix in suffixes}
        if "png" not in files or _digests(files) != index.digests[name]:
            raise ValueError("a file has changed")
        found[name] = RenderedFigure(index.captions[name], files)
    return found, index.notes


def _digests(files: dict[str, bytes]) -> dict[str, str]:
    return {suffix: hashlib.sha256(content).hexdigest() for suffix, content in files.items()}


def _subject(results: Results) -> str:
    """A hash of all that the figures follow from."""
    sha = hashlib.sha256(results.manifest.model_dump_json(exclude={"timings"}).encode())
    sha.update(results.record.log.checksum + _code())
    return sha.hexdigest()


@cache
def _code() -> bytes:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return hashlib.sha256(metadata.version("matplotlib").encode() + b"".join(sources)).digest()
