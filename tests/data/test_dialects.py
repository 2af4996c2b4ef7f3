"""A table in a drawn dialect reads back the same, or is refused with advice that leads to it. Never another table.

ESNRUN_DRAWS sets the number of draws, for a longer search.
"""

import contextlib
import os
import random

import numpy as np
import pytest
from drawn_files import draw

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader import read
from esnrun.errors import InputError, SettingError

DRAWS = int(os.environ.get("ESNRUN_DRAWS", 240))


def read_as_advised(path, drawn):
    """Follow each first remedy. Only where the file cannot tell does the user's knowledge choose among them."""
    settings = {}
    while True:
        options = {key: setting for key, setting in settings.items() if key != "target"}
        try:
            return read(
                [path], ReadOptions(**options), [settings["target"]] if "target" in settings else drawn.target
            ).series, settings
        except SettingError as error:
            assert error.remedies, error
            key, setting = error.remedies[0].key.removeprefix("data."), error.remedies[0].value
            if key in drawn.answers:
                setting = drawn.answers[key]
                assert setting in [remedy.value for remedy in error.remedies], error
            assert settings.get(key) != setting, error
            settings[key] = setting


@pytest.mark.parametrize("seed", range(DRAWS))
def test_a_table_reads_back_or_is_refused_with_advice_that_leads_to_it(tmp_path, seed):
    drawn = draw(seed)
    (tmp_path / "table").write_bytes(drawn.content)
    series, settings = read_as_advised(tmp_path / "table", drawn)

    truth = np.concatenate(drawn.values)
    values = series.values if series.filled is None else np.where(series.filled, np.nan, series.values)
    np.testing.assert_allclose(values, truth, rtol=1e-15)
    assert (series.stops - series.starts).tolist() == list(map(len, drawn.values))
    assert drawn.ids is None or list(series.ids) == drawn.ids
    if drawn.timestamps:
        np.testing.assert_array_equal(series.timestamps.local, np.concatenate(drawn.timestamps))
    if len(drawn.values) == 1 and drawn.timestamps and not np.isnan(truth).any():  # an ordinary file
        assert set(settings) <= {"decimal"}


@pytest.mark.parametrize("seed", range(DRAWS // 2))
def test_damage_ends_in_a_series_or_a_message(tmp_path, seed):
    drawn = draw(seed)
    rng, damaged = random.Random(seed), bytearray(drawn.content[:1500])
    for _ in range(rng.choice([1, 3, 30])):
        at = rng.randrange(len(damaged) + 1)
        damaged[at : at + rng.choice([0, 1, 40])] = rng.choice([b"", b'"', b"\n", b",", b"9", b"x", b"\xff", b":"])
    (tmp_path / "table").write_bytes(damaged)
    gaps, layout = rng.choice(["error", "hold", "interpolate", "drop"]), rng.choice([None, None, "rows", "wrapped"])
    with contextlib.suppress(InputError):
        series = read([tmp_path / "table"], ReadOptions(gaps=gaps, layout=layout), drawn.target).series
        assert np.isfinite(series.values).all()
