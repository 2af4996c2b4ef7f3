"""A run's figure files, and their cache: figures are drawn again only if the run or the code has changed."""

import hashlib
from functools import cache
from importlib import metadata, resources
from pathlib import Path

from pydantic import BaseModel, Field

from esnrun.report.plots.rendered import RenderedFigure
from esnrun.report.results import Results
from esnrun.store.folder import STORE, OutputFolder
from esnrun.text import safe_file_names

_CACHE_INDEX = f"{STORE}/figures.json"


class _CacheIndex(BaseModel):
    """The content of figures.json, which says what the figures in a run's folder were drawn from."""

    cache_key: str = Field(alias="subject")
    captions: dict[str, str]  # by name
    digests: dict[str, dict[str, str]]  # the SHA-256 of each file, by name and suffix
    notes: list[str]


def load_or_draw_figures(results: Results) -> tuple[dict[str, RenderedFigure], list[str]]:
    """Return a run's figures by name, and a note for each requested figure that has no data to show.

    The figures are read from the run's folder if they are up to date, and are otherwise drawn.
    """
    try:
        return _load_cached(results)
    except (OSError, ValueError, KeyError):
        from esnrun.report.plots.kinds import draw_figures  # Matplotlib is slow to import

        return draw_figures(results)


def write_figures(figures: dict[str, RenderedFigure], folder: OutputFolder, subfolder: str) -> None:
    """Write the PNG and PDF files of these figures into a subfolder of the output folder."""
    for name, stem in safe_file_names(figures).items():
        for suffix, content in figures[name].files.items():
            folder.write(f"{subfolder}/{stem}.{suffix}", content)


def write_cache_index(results: Results, figures: dict[str, RenderedFigure], notes: list[str]) -> None:
    """Record the figures' captions, hashes and notes in figures.json, so that a later report can reuse them."""
    index = _CacheIndex(
        subject=_cache_key(results),
        captions={name: figure.caption for name, figure in figures.items()},
        digests={name: _hash_files(figure.files) for name, figure in figures.items()},
        notes=notes,
    )
    results.record.folder.write(_CACHE_INDEX, index.model_dump_json(by_alias=True))


def _load_cached(results: Results) -> tuple[dict[str, RenderedFigure], list[str]]:
    """Read a run's figures and their notes from its folder.

    Raise an OSError, ValueError or KeyError if they are missing, altered or out of date.
    """
    folder = results.record.folder.path
    figures = {}
    index = _CacheIndex.model_validate_json((folder / _CACHE_INDEX).read_bytes())
    if index.cache_key != _cache_key(results):
        raise ValueError("the run has changed")
    for name, stem in safe_file_names(index.captions).items():
        suffixes = [suffix for suffix in ("png", "pdf") if suffix in index.digests[name]]
        files: dict[str, bytes] = {suffix: (folder / "plots" / f"{stem}.{suffix}").read_bytes() for suffix in suffixes}
        if "png" not in files or _hash_files(files) != index.digests[name]:
            raise ValueError("a file has changed")
        figures[name] = RenderedFigure(index.captions[name], files)
    return figures, index.notes


def _hash_files(files: dict[str, bytes]) -> dict[str, str]:
    """Return the SHA-256 of each of a figure's files. Both `files` and the result are keyed by "png" or "pdf"."""
    return {suffix: hashlib.sha256(content).hexdigest() for suffix, content in files.items()}


def _cache_key(results: Results) -> str:
    """Return a hash of everything that the figures depend on: the run's settings, the trials and the drawing code."""
    sha = hashlib.sha256(results.manifest.model_dump_json(exclude={"timings"}).encode())
    sha.update(results.record.log.checksum + _code_hash())
    return sha.hexdigest()


@cache
def _code_hash() -> bytes:
    """Return a hash of the report package's source code and of Matplotlib's version."""
    package = Path(str(resources.files("esnrun.report")))
    sources = (path.read_bytes() for path in sorted(package.rglob("*.py")))
    return hashlib.sha256(metadata.version("matplotlib").encode() + b"".join(sources)).digest()
