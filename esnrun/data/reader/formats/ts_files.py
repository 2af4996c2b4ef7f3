"""The text formats of the time series archives: .ts (UCR and UEA) and .tsf (Monash). Each line is a sequence."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from esnrun.data.reader.formats.frames import channel_names, from_sequences
from esnrun.data.reader.table import DEFAULT_NAME, FileTable
from esnrun.data.reader.times.spacing import TimeStep
from esnrun.data.timestamps import Timestamps
from esnrun.errors import InputError

_DATA = re.compile(rb"\n[ \t]*@data[ \t]*(\n|$)", re.IGNORECASE)
_SECONDS = {"second": 1, "minute": 60, "half_hour": 1800, "hour": 3600, "dai": 86_400, "day": 86_400, "week": 604_800}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}

Lines = dict[int, str]  # by number


def read_ts_file(path: Path, text: bytes) -> FileTable | None:
    """None for a text of another kind."""
    found = _DATA.search(text, 0, 200_000) if b"@" in text[:200_000] else None
    if not found:
        return None
    head = text[: found.end()].decode()
    tags = [line.strip()[1:].split() for line in head.split("\n") if re.match(r"\s*@\w", line)]
    settings = {words[0].lower(): " ".join(words[1:2]).lower() for words in tags}
    numbered = enumerate(text[found.end() :].decode().split("\n"), head.count("\n") + 1)
    lines = {number: line.strip() for number, line in numbered if line.strip()[:1] not in ("", "#", "%")}
    if not lines:
        raise InputError(f"{path} holds no rows of numbers.")
    attributes = {words[1]: words[-1].lower() for words in tags if words[0].lower() == "attribute" and words[1:]}
    if not attributes:
        table = _ts(path, lines, settings)
    elif "frequency" in settings or next(iter(lines.values())).count(":") == len(attributes):
        table = _tsf(path, lines, attributes, settings.get("frequency", ""))
    else:  # Weka's ARFF, which is a CSV file under a title
        return None
    return replace(table, line_numbers=np.array(list(lines))[table.line_numbers - 1], row_noun="line", has_header=False)


def _ts(path: Path, lines: Lines, settings: dict[str, str]) -> FileTable:
    """A line is `1,2,3:4,5,6:label`, with a part for each series. With time stamps, a value is `(time,1)`."""
    labelled = "true" in (settings.get("classlabel"), settings.get("targetlabel"))
    stamped = settings.get("timestamps") == "true"
    texts = [line if labelled else line.removesuffix(":") for line in lines.values()]  # some write an empty label
    rows = [re.split(r"(?<=\))\s*:", line) if stamped else line.split(":") for line in texts]
    _check_parts(path, lines, rows, max(len(rows[0]), 2 if labelled else 1))
    labels = {"label": np.array([row.pop().strip() for row in rows], object)} if labelled else {}

    cases, times = [], []
    for number, row in zip(lines, rows, strict=True):
        if stamped:
            pairs = [re.findall(r"\(([^()]*),([^(),]*)\)", part) for part in row]
            steps = {tuple(stamp for stamp, _ in part) for part in pairs}
            channels = [_values(",".join(value for _, value in part)) for part in pairs]
            times += [stamp for stamp, _ in pairs[0]] or [""]
        else:
            channels, steps = [_values(part) for part in row], set()
        if len(steps) > 1 or len(set(map(len, channels))) > 1:
            raise InputError(f"{path}, line {number}: the series of one sequence must have the same steps.")
        cases.append(channels)
    names = channel_names(len(cases[0]))
    series = {name: np.concatenate(parts) for name, parts in zip(names, zip(*cases, strict=True), strict=True)}
    if stamped:
        series["time"] = np.array(times, object)
    table = from_sequences(str(path), [len(case[0]) for case in cases], series, labels)
    return replace(table, label_column="label" if labelled else None, time_columns=("time",) if stamped else ())


def _tsf(path: Path, lines: Lines, kinds: dict[str, str], frequency: str) -> FileTable:
    """A line is `name:start:1,2,3`, with a part for each attribute."""
    rows = [line.split(":") for line in lines.values()]
    _check_parts(path, lines, rows, len(kinds) + 1)
    values = [_values(row[-1]) for row in rows]
    lengths = list(map(len, values))
    attributes = {name: np.array([row[at].strip() for row in rows], object) for at, name in enumerate(kinds)}
    series = {DEFAULT_NAME: np.concatenate(values)}
    start = next((name for name, kind in kinds.items() if kind == "date"), None)
    if start and (step := _step(frequency)):
        times = []
        for number, stamp, length in zip(lines, attributes.pop(start), lengths, strict=True):
            if (first := _start(stamp)) is None:
                raise InputError(f"{path}, line {number}: '{stamp}' is not a time stamp. Mend it.")
            times.append(step.extend(Timestamps(first), length - 1).local)
        series["time"] = np.concatenate(times)
    table = from_sequences(str(path), lengths, series, attributes)
    ids = next((name for name in attributes if pd.Index(attributes[name]).is_unique), table.id_column)
    return replace(table, id_column=ids, time_columns=("time",) if "time" in series else ())


def _check_parts(path: Path, lines: Lines, rows: list[list[str]], count: int) -> None:
    for number, row in zip(lines, rows, strict=True):
        if len(row) != count:
            raise InputError(f"{path}, line {number} should have {count} parts between colons, and has {len(row)}.")


def _values(part: str) -> np.ndarray:
    """As text if one is no number, so that it is reported where it is used."""
    try:
        return np.array(part.replace("?", "nan").split(","), float)
    except ValueError:
        return np.array(part.split(","), object)


def _start(stamp: str) -> np.ndarray | None:
    """Of `2002-01-31 23-59-00`."""
    for spelling in ("%Y-%m-%d %H-%M-%S", "%Y-%m-%d"):
        with suppress(ValueError):
            return np.array([datetime.strptime(stamp, spelling)], "M8[us]")
    return None


def _step(frequency: str) -> TimeStep | None:
    """Of a frequency such as `monthly`, `half_hourly` or `10_minutes`."""
    found = re.fullmatch(r"(?:([1-9]\d{0,3})_)?([a-z_]+?)(?:ly|s)?", frequency)
    count, unit = (int(found[1] or 1), found[2]) if found else (1, "")
    if unit in _MONTHS:
        return TimeStep("month", count * _MONTHS[unit])
    return TimeStep("second", count * _SECONDS[unit]) if unit in _SECONDS else None
