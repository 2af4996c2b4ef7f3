"""A saved network applies its run's `data.transform` to new data."""

import numpy as np
import pytest

import esnrun
from esnrun.data.recorded import Laser


@pytest.mark.parametrize("transform, size", [("minmax", 1), ("tanh_shift", 0.01)])
def test_a_saved_network_repeats_its_runs_transform_on_raw_data(tmp_path, transform, size):
    raw = Laser(length=500).load().values * size
    np.save(tmp_path / "raw.npy", raw)
    config = {"data": {"path": tmp_path / "raw.npy", "transform": transform}, "trainer": {"ridge": 1e-3}}
    expected = esnrun.run(config, trials=1, save=True, plots=False, out=tmp_path / "out").predictions
    found = esnrun.load(tmp_path / "out/networks/run/0.npz").predict(raw)
    np.testing.assert_allclose(found[expected.step, 0], expected.prediction, rtol=0, atol=1e-12)
