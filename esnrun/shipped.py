"""Locate the configs, problems, data sets and examples that are shipped with the package."""

from pathlib import Path


def folder(name: str) -> Path:
    """Return the path of a folder that comes with esnrun, such as `configs`.

    It is inside the package in a wheel, and beside it in a checkout.
    """
    package = Path(__file__).parent
    if (package / name).is_dir():
        return package / name
    return package.parent / name


def configs() -> dict[str, Path]:
    """Return the path of each shipped config, by the name that `esnrun run` accepts."""
    paths = [
        *sorted(folder("configs").glob("*.yaml")),
        *sorted(folder("examples").glob("*.yaml")),
        *sorted(folder("configs").glob("*/*.yaml")),
    ]
    return {_config_name(path): path for path in paths}


def _config_name(path: Path) -> str:
    """Return a shipped config's name: its file's stem, after `record_` for those in `configs/records`.

    The prefix is needed because those files have the same stems as the papers' configs.
    """
    if path.parent.name == "records":
        return f"record_{path.stem}"
    return path.stem


def problems() -> dict[str, Path]:
    """Return the path of each shipped benchmark problem, by name."""
    return {path.stem: path for path in sorted(folder("problems").glob("*.yaml"))}


def plugin_examples() -> Path:
    """Return the folder with examples of a user's own trainer, metric and so on, as `KIND.py` and `KIND.yaml`."""
    return folder("examples") / "plugins"
