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

_DATA_TAG = re.compile(rb"\n[ \t]*@data[ \t]*(\n|$)", re.IGNORECASE)
_MAX_HEADER_BYTES = 200_000
_SECONDS = {"second": 1, "minute": 60, "half_hour": 1800, "hour": 3600, "dai": 86_400, "day": 86_400, "week": 604_800}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}

Lines = dict[int, str]  # by line number


def read_ts_file(path: Path, text: bytes) -> FileTable | None:
    """Parse a .ts or .tsf file, recognised by its `@data` line, as a table. Return None for any other text."""
    if b"@" not in text[:_MAX_HEADER_BYTES]:
        return None
    data_tag = _DATA_TAG.search(text, 0, _MAX_HEADER_BYTES)
    if not data_tag:
        return None
    header = text[: data_tag.end()].decode()
    tag_lines = [line.strip()[1:].split() for line in header.split("\n") if re.match(r"\s*@\w", line)]
    tags = {words[0].lower(): " ".join(words[1:2]).lower() for words in tag_lines}
    attributes = {words[1]: words[-1].lower() for words in tag_lines if words[0].lower() == "attribute" and words[1:]}
    numbered = enumerate(text[data_tag.end() :].decode().split("\n"), header.count("\n") + 1)
    lines = {number: line.strip() for number, line in numbered if line.strip()[:1] not in ("", "#", "%")}
    if not lines:
        raise InputError(f"{path} holds no rows of numbers.")

    first_line = next(iter(lines.values()))
    if not attributes:
        table = _parse_ts(path, lines, tags)
    elif "frequency" in tags or first_line.count(":") == len(attributes):
        table = _parse_tsf(path, lines, attributes, tags.get("frequency", ""))
    else:  # Weka's ARFF, which is a CSV file under a title
        return None
    line_numbers = np.array(list(lines))[table.line_numbers - 1]
    return replace(table, line_numbers=line_numbers, row_noun="line", has_header=False)


def _parse_ts(path: Path, lines: Lines, tags: dict[str, str]) -> FileTable:
    """Parse the data of a .ts file. A line is `1,2,3:4,5,6:label`, with one part per series; a value may be `(t,1)`.

    `lines` are the lines of data by line number, and `tags` the header's `@name value` pairs.
    """
    has_labels = "true" in (tags.get("classlabel"), tags.get("targetlabel"))
    has_times = tags.get("timestamps") == "true"
    rows = []
    for line in lines.values():
        if not has_labels:
            line = line.removesuffix(":")  # some programs write an empty label
        rows.append(re.split(r"(?<=\))\s*:", line) if has_times else line.split(":"))
    _check_part_count(path, lines, rows, max(len(rows[0]), 2 if has_labels else 1))
    labels = {}
    if has_labels:
        labels["label"] = np.array([row.pop().strip() for row in rows], object)

    sequences = []
    times = []
    for number, row in zip(lines, rows, strict=True):
        distinct_times = set()
        channels = []
        for index, part in enumerate(row):
            if has_times:
                pairs = re.findall(r"\(([^()]*),([^(),]*)\)", part)
                part_times = [time for time, _ in pairs]
                distinct_times.add(tuple(part_times))
                if index == 0:
                    times += part_times or [""]
                part = ",".join(value for _, value in pairs)
            channels.append(_parse_values(part))
        if len(distinct_times) > 1 or len(set(map(len, channels))) > 1:
            raise InputError(f"{path}, line {number}: the series of one sequence must have the same steps.")
        sequences.append(channels)

    series = {}
    for index, name in enumerate(channel_names(len(sequences[0]))):
        series[name] = np.concatenate([channels[index] for channels in sequences])
    if has_times:
        series["time"] = np.array(times, object)
    table = from_sequences(str(path), [len(channels[0]) for channels in sequences], series, labels)
    return replace(table, label_column="label" if has_labels else None, time_columns=("time",) if has_times else ())


def _parse_tsf(path: Path, lines: Lines, attribute_types: dict[str, str], frequency: str) -> FileTable:
    """Parse the data of a .tsf file. A line is `name:start:1,2,3`, with one part per attribute before the values.

    `attribute_types` and `frequency` come from the header's `@attribute` and `@frequency` lines.
    """
    rows = [line.split(":") for line in lines.values()]
    _check_part_count(path, lines, rows, len(attribute_types) + 1)
    values = [_parse_values(row[-1]) for row in rows]
    lengths = list(map(len, values))
    attributes = {}
    for index, name in enumerate(attribute_types):
        attributes[name] = np.array([row[index].strip() for row in rows], object)
    series = {DEFAULT_NAME: np.concatenate(values)}

    start_attribute = next((name for name, kind in attribute_types.items() if kind == "date"), None)
    step = _parse_frequency(frequency)
    if start_attribute and step:
        times = []
        for number, text, length in zip(lines, attributes.pop(start_attribute), lengths, strict=True):
            start = _parse_start_time(text)
            if start is None:
                raise InputError(f"{path}, line {number}: '{text}' is not a time stamp. Correct it.")
            times.append(step.extend(Timestamps(start), length - 1).local)
        series["time"] = np.concatenate(times)
    table = from_sequences(str(path), lengths, series, attributes)
    id_column = next((name for name in attributes if pd.Index(attributes[name]).is_unique), table.id_column)
    return replace(table, id_column=id_column, time_columns=("time",) if "time" in series else ())


def _check_part_count(path: Path, lines: Lines, rows: list[list[str]], count: int) -> None:
    """Raise an InputError unless every line has `count` colon-separated parts."""
    for number, row in zip(lines, rows, strict=True):
        if len(row) != count:
            raise InputError(f"{path}, line {number} should have {count} parts between colons, and has {len(row)}.")


def _parse_values(text: str) -> np.ndarray:
    """Parse comma-separated numbers, with `?` as NaN.

    If one is not a number, return them all as text, which causes an error only if that column is used.
    """
    try:
        return np.array(text.replace("?", "nan").split(","), float)
    except ValueError:
        return np.array(text.split(","), object)


def _parse_start_time(text: str) -> np.ndarray | None:
    """Parse a .tsf start time such as `2002-01-31 23-59-00` into an array of one datetime, or return None."""
    for date_format in ("%Y-%m-%d %H-%M-%S", "%Y-%m-%d"):
        with suppress(ValueError):
            return np.array([datetime.strptime(text, date_format)], "M8[us]")
    return None


def _parse_frequency(frequency: str) -> TimeStep | None:
    """Return the time step of a .tsf frequency such as `monthly`, `half_hourly` or `10_minutes`, or None if unknown."""
    match = re.fullmatch(r"(?:([1-9]\d{0,3})_)?([a-z_]+?)(?:ly|s)?", frequency)
    if not match:
        return None
    count = int(match[1] or 1)
    unit = match[2]
    if unit in _MONTHS:
        return TimeStep("month", count * _MONTHS[unit])
    if unit in _SECONDS:
        return TimeStep("second", count * _SECONDS[unit])
    return None
