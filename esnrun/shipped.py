"""The configs, problems, data sets and example plug-ins that come with the package."""

from pathlib import Path


def folder(name: str) -> Path:
    """Inside the package when it is installed from a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name


def configs() -> dict[str, Path]:
    """By name. Records share stems with the papers' configs, so theirs start with `record_`."""
    paths = sorted(folder("configs").rglob("*.yaml"), key=lambda path: (len(path.parts), path))
    return {("record_" if path.parent.name == "records" else "") + path.stem: path for path in paths}


def problems() -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder("problems").glob("*.yaml"))}
