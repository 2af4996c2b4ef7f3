"""Time the reading of a million steps, against pandas.read_csv with the CSV dialect given."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from esnrun.data.file import File

ROWS = 1_000_000


def fastest(work: Callable[[], object]) -> float:
    seconds = []
    for _ in range(5):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds)


def main() -> None:
    rng = np.random.default_rng(0)
    numbers = pd.DataFrame(rng.normal(500, 200, (ROWS, 3)).round(4), columns=["y", "a", "b"])
    dated = numbers.assign(time=pd.date_range("2020-01-01", periods=ROWS, freq="min"))[["time", "y"]]
    german = dated.assign(time=dated.time.dt.strftime("%d.%m.%Y %H:%M"))
    long = pd.DataFrame({"id": [f"s{n}" for n in range(1000)]}).merge(dated.time[: ROWS // 1000], how="cross")
    years = pd.DataFrame(numbers.y.to_numpy().reshape(-1, 100), columns=range(1920, 2020))
    cases = {
        "one column": (numbers[["y"]], {}, {}),
        "three columns": (numbers, {}, {"inputs": ["y", "a", "b"]}),
        "1% gaps, held": (numbers.mask(rng.random((ROWS, 3)) < 0.01), {}, {"gaps": "hold"}),
        "ISO time stamps": (dated, {}, {}),
        "31.01.2020 23:59;1,5": (german, {"sep": ";", "decimal": ","}, {}),
        "1,000 series, long": (long.assign(y=numbers.y), {}, {"sequence": "id"}),
        "100 years across": (years, {}, {"target": "value"}),
    }
    print(f"{'file':24}{'pandas (s)':>12}{'esnrun (s)':>12}{'ratio':>8}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rows.csv")
        for name, (frame, dialect, keys) in cases.items():
            frame.to_csv(path, index=False, **dialect)
            theirs = fastest(partial(pd.read_csv, path, **dialect))
            ours = fastest(File(path=str(path), **{"target": "y"} | keys).load)
            print(f"{name:24}{theirs:12.3f}{ours:12.3f}{ours / theirs:8.2f}")


if __name__ == "__main__":
    main()
