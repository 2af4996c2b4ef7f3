"""Random test files: a known table, written in a CSV dialect and layout that are drawn from a seed."""

import calendar
import gzip
import random
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

DAYS = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%Y/%m/%d", "%d-%b-%Y", "%B %d, %Y", "%a %d %b %Y"]
CLOCKS = [" %H:%M", " %H:%M:%S", " %I:%M %p"]
PARTS = {
    "MS": [{"year": "%Y", "month": "%m"}, {"YR": "%Y", "MON": "%m"}, {"Jahr": "%Y", "Monat": "%m"}],
    "D": [{"Year": "%Y", "Month": "%m", "Day": "%d"}, {"year": "%Y", "doy": "%j"}],
    "h": [{"yyyy": "%Y", "mm": "%m", "dd": "%d", "hh": "%H"}],
    "YS": [{"Year": "%Y"}],
}
TITLES = [["# exported 2024-05-06", "# by unit 7"], ["Report for 2024 (draft)", ""], ["Flow of the river at night"]]
FOOTERS = [["", "Source: the meter, 2024"], ["End of report"]]


@dataclass
class Drawn:
    values: list  # for each sequence, steps × series, with NaN for a gap
    timestamps: list | None = None  # for each sequence
    ids: list | None = None
    target: list | None = None  # where the file has several series
    answers: dict = field(default_factory=dict)  # to the questions that the file leaves open
    content: bytes = b""


class Writer:
    def __init__(self, seed):
        self.rng, self.noise = random.Random(seed), np.random.default_rng(seed)
        choice = self.rng.choice
        self.separator, (self.mark, self.group) = choice(",;\t| "), choice([".,", ".,", ",.", ", ", ".'"])
        self.digits, self.level = choice([0, 1, 2, 2, 3, 3, 4, 6]), choice([0, 20, 500, 900, 3e4, 1e11])
        if not self.chance():
            self.group = ""
        if self.digits == 0:
            self.level = max(self.level, 500)
            if self.group == "." and self.level == 3e4:  # nothing could tell 30.125 from a fraction
                self.group = ""
        self.quoted, self.headed = self.chance(), not self.chance()
        self.gap = choice([None, None, None, "NA", "", "***", "marker"])
        if self.gap == "" and self.separator == " ":
            self.gap = "NaN"
        self.answers = {"decimal": {".": "point", ",": "comma"}[self.mark]}

    def chance(self):
        return self.rng.random() < 0.3

    def series(self, steps):
        wave = np.sin(np.arange(steps) * 2 * np.pi / self.rng.choice([12, 17.3, 24]) + self.rng.uniform(0, 6))
        values = self.level + (self.level / 5 or 1) * (wave + 0.15 * self.noise.normal(size=steps))
        values = values.round(self.digits)
        if self.gap is not None:
            values[self.rng.sample(range(1, steps - 1), 2)] = np.nan
        return values

    def number(self, value):
        if np.isnan(value):
            if self.gap != "marker":
                return self.gap
            value = -999 if self.digits < 2 else -99.99
        return f"{value:,.{self.digits}f}".translate(str.maketrans({".": self.mark, ",": self.group}))

    def times(self, steps):
        """Draw time stamps, and return them with the columns of text that spell them."""
        step = self.rng.choice(["h", "D", "MS", "YS"] if steps < 100 else ["h", "D", "MS"])
        timestamps = pd.date_range({"YS": "1950", "MS": "1990-03"}.get(step, "1990-12-13"), periods=steps, freq=step)
        if step == "YS" or self.chance():
            spelled = {name: timestamps.strftime(code) for name, code in self.rng.choice(PARTS[step]).items()}
            return timestamps, {name: [str(int(text)) for text in texts] for name, texts in spelled.items()}
        day = self.rng.choice(DAYS)
        self.answers["date_order"] = "mdy" if day.startswith("%m") else "dmy"
        return timestamps, {
            "When": timestamps.strftime(day + (self.rng.choice(CLOCKS) if step == "h" else "")).tolist()
        }

    def columns(self):
        steps, width = self.rng.choice([30, 45, 400]), self.rng.randint(1, 3)
        timestamps, times = (None, {}) if self.chance() else self.times(steps)
        if self.gap == "" and not times and width > 1:  # a row of empty cells is blank, and no gap
            self.gap = "NA"
        values = np.column_stack([self.series(steps) for _ in range(width)])
        names = ["Größe", "load kW", "c"][:width]
        rows = [[*(texts[at] for texts in times.values()), *map(self.number, row)] for at, row in enumerate(values)]
        if times and self.chance():
            rows.reverse()
        header = [[*times, *(self.rng.choice([str, str.lower, " {} ".format])(name) for name in names)]]
        if times and self.chance():
            units = self.rng.choice([["m", "kW", "°C"], ["(m)", "(kW)", "(K)"], ["Volt"] * 3])[:width]
            header.append(["UTC"] * len(times) + units)
        elif len(times) == 1 and self.separator != " " and self.chance():  # two levels, as pandas writes them
            header = [["Price", *names], ["Ticker"] + ["XYZ"] * width, [*times] + [""] * width]
        if len(rows[0]) == 1:  # a blank line is no gap, and a bare 12,5 or 1 234 could as well be two columns
            self.quoted = self.quoted or not self.headed or self.gap == ""
        wanted = names if self.headed else [str(len(times) + 1 + index) for index in range(width)]
        return (
            header,
            rows,
            Drawn([values], timestamps if timestamps is None else [timestamps], None, wanted if width > 1 else None),
        )

    def long(self):
        """Draw several sequences with an id column, which share either many time stamps or only a few."""
        self.headed, steps = True, self.rng.choice([30, 60])
        ids = self.rng.choice([["A", "B", "C"], ["7", "12"], ["north", "south", "east", "west"]])
        shift = self.rng.choice([0, 0, steps - 1, steps - 4])
        timestamps, times = self.times(steps + shift * len(ids))
        values = [self.series(steps) for _ in ids]
        places = [(shift * n + at, n, at) for n in range(len(ids)) for at in range(steps)]
        rows = [
            [ids[n], *(texts[when] for texts in times.values()), self.number(values[n][at])]
            for when, n, at in (sorted(places) if self.chance() else places)
        ]
        spans = [timestamps[shift * n :][:steps] for n in range(len(ids))]
        header = [self.rng.choice(["unique_id", "store", "where"]), *times, "y"]
        return [header], rows, Drawn([each[:, None] for each in values], spans, ids)

    def rows(self):
        count, steps = self.rng.choice([6, 25, 80]), self.rng.choice([20, 45])
        ragged = self.chance()
        lengths = [steps - (self.rng.randrange(6) if ragged and n else 0) for n in range(count)]
        values = [self.series(length) for length in lengths]
        ids, timestamps = [f"Land{n}" for n in range(count)], None
        header = ["name", *(f"V{at + 1}" for at in range(steps))]
        if self.headed and not self.chance():
            timestamps = pd.date_range("1970", periods=steps, freq=self.rng.choice(["YS", "D"]))
            header[1:] = timestamps.strftime(self.rng.choice(["%Y", "X%Y"] if timestamps[1].day == 1 else DAYS[:3]))
        keys = ids
        if not self.headed and not self.chance():  # a class first, as in the UCR archive
            keys, ids = [str(1 + n % 2) for n in range(count)], [str(n + 1) for n in range(count)]
        rows = [[key, *map(self.number, row)] for key, row in zip(keys, values, strict=True)]
        spans = None if timestamps is None else [timestamps[:length] for length in lengths]
        return [header], rows, Drawn([each[:, None] for each in values], spans, ids)

    def wrapped(self):
        yearly = self.headed or self.chance()
        width = 12 if yearly else self.rng.choice([5, 6, 8, 10])
        values = self.series(width * self.rng.choice([15, 40]) - self.rng.choice([0, 3]))
        rows = [list(map(self.number, values[at : at + width])) for at in range(0, len(values), width)]
        if not yearly:
            return [], rows, Drawn([values[:, None]])
        rows = [[str(1950 + at), *row] for at, row in enumerate(rows)]
        months = self.rng.choice([calendar.month_abbr[1:], calendar.month_name[1:], list(map(str, range(1, 13)))])
        timestamps = pd.date_range("1950", periods=len(values), freq="MS")
        return [["Year", *months]], rows, Drawn([values[:, None]], [timestamps])

    def write(self, header, rows):
        rng, separator = self.rng, self.separator
        ending = separator if self.chance() and len(rows[0]) > 1 else ""

        def line(cells):
            return separator.join(f'"{c}"' if self.quoted or separator in c else c for c in cells) + ending

        lines = [line(row) for row in rows]
        for _ in range(3 if self.chance() else 0):
            lines.insert(rng.randrange(1, len(lines)), "")
        if self.headed:
            lines = [*map(line, header), *lines]
        if self.chance():
            lines = rng.choice(TITLES) + lines
        if self.chance():
            lines += rng.choice(FOOTERS)
        text = rng.choice(["\n", "\r\n", "\r"]).join([*lines, ""] if self.chance() else lines)
        content = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
        return gzip.compress(content) if self.chance() else content


def draw(seed):
    writer = Writer(seed)
    layout = writer.rng.choice([writer.columns, writer.columns, writer.long, writer.rows, writer.wrapped])
    header, rows, drawn = layout()
    drawn.content, drawn.answers = writer.write(header, rows), writer.answers
    return drawn
