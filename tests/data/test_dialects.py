"""Tables written in random dialects read back the same, and damaged ones end in a message."""

import contextlib
import gzip
import random

import numpy as np
import pandas as pd
import pytest

from esnrun.data.hints import Hints
from esnrun.data.reader import read
from esnrun.errors import InputError

DAYS = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%Y/%m/%d", "%d-%b-%Y", "%B %d, %Y", "%a %d %b %Y"]
CLOCKS = [" %H:%M", " %H:%M:%S", " %I:%M %p"]


def random_table(seed):
    """The bytes of a file, the names to ask for, and the values and stamps that it holds."""
    rng = random.Random(seed)

    def chance():
        return rng.random() < 0.3

    rows, width = rng.choice([30, 45, 400]), rng.randint(1, 3)
    values = np.random.default_rng(seed).normal(size=(rows, width)) * 10 ** rng.choice([0, 2, 4, 11])
    values = values.round(2)
    separator, (mark, group) = rng.choice(",;\t| "), rng.choice([".,", ",.", ", ", ".'"])
    group, quoted, headed = group if chance() else "", chance(), not chance()
    spelling = str.maketrans({".": mark, ",": group})
    names = ["Größe", "load kW", "c"][:width]
    header = [rng.choice([str, str.lower, " {} ".format])(name) for name in names]
    table = [[f"{value:,.2f}".translate(spelling) for value in row] for row in values]

    stamps = None
    if not chance():
        step = rng.choice(["h", "D", "MS"])
        stamps = pd.date_range("1990-03-13" if step != "MS" else "1990-03-01", periods=rows, freq=step)
        texts = stamps.strftime(rng.choice(DAYS) + (rng.choice(CLOCKS) if step == "h" else ""))
        header, table = ["When", *header], [[text, *row] for text, row in zip(texts, table, strict=True)]
        table = table[::-1] if chance() else table
    ending = separator * (chance() and len(header) > 1)

    def line(cells):
        return separator.join(f'"{c}"' if quoted or separator in c else c for c in cells) + ending

    # Bare, a lone 12,5 or 1 234 could as well be two columns.
    quoted = quoted or (len(header) == 1 and not headed)
    lines = [line(row) for row in table]
    for _ in range(3 * chance()):
        lines.insert(rng.randrange(1, len(lines)), "")
    lines = [line(header)] * headed + lines
    if chance():
        lines = rng.choice([["# exported 2024-05-06", "# by unit 7"], ["Report for 2024 (draft)", ""]]) + lines
    if chance():
        lines += rng.choice([["", "Source: the meter, 2024"], ["End of report"]])
    text = rng.choice(["\n", "\r\n", "\r"]).join([*lines, ""] if chance() else lines)
    content = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    wanted = names if headed else [str(len(header) - width + 1 + index) for index in range(width)]
    return gzip.compress(content) if chance() else content, wanted if width > 1 else None, values, stamps


@pytest.mark.parametrize("seed", range(300))
def test_any_dialect_reads_back(tmp_path, seed):
    content, target, values, stamps = random_table(seed)
    (tmp_path / "table").write_bytes(content)
    reading = read([tmp_path / "table"], Hints(), target)
    np.testing.assert_allclose(reading.series.values, values, rtol=1e-15)
    if stamps is not None:
        np.testing.assert_array_equal(reading.series.stamps.local, stamps.to_numpy())


@pytest.mark.parametrize("seed", range(100))
def test_damage_ends_in_a_series_or_a_message(tmp_path, seed):
    content, target, _, _ = random_table(seed)
    rng, damaged = random.Random(seed), bytearray(content[:1500])
    for _ in range(rng.choice([1, 3, 30])):
        at = rng.randrange(len(damaged) + 1)
        damaged[at : at + rng.choice([0, 1, 40])] = rng.choice([b"", b'"', b"\n", b",", b"9", b"x", b"\xff", b":"])
    (tmp_path / "table").write_bytes(damaged)
    with contextlib.suppress(InputError):
        hints = Hints(gaps=rng.choice(["error", "hold", "interpolate", "drop"]))
        assert np.isfinite(read([tmp_path / "table"], hints, target).series.values).all()
