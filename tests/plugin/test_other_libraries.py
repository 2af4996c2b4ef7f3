"""Others' code, wrapped in a few lines, gives the same results here as on its own."""

import networkx
import numpy as np
import pandas as pd
from reservoirpy.nodes import Reservoir
from scipy import sparse
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Lasso

import esnrun
from esnrun import plugin

Y = np.sin(0.3 * np.arange(301)) ** 3
TASK = {"train": 250, "washout": 20, "scale": "none"}


def trained(**blocks):
    config = {"task": TASK, "reservoir": {"units": 20}, "trials": 1} | blocks
    return esnrun.run(config, data=pd.DataFrame({"y": Y}), out="out", save=True, plots=False, jobs=1)


def test_a_reservoirpy_node_gives_its_own_states():
    @plugin.reservoir
    def node(units, inputs, rng, lr: float = 0.3):
        theirs = Reservoir(units, lr=lr, sr=0.9, rc_connectivity=0.3, input_connectivity=1.0, seed=5)

        def step(x, u):
            theirs.state = {"out": x}
            return theirs.step(u)

        theirs.initialize(np.zeros((1, inputs)))
        return step

    trained(reservoir={"units": 20, "topology": "node", "lr": 0.6})
    expected = Reservoir(20, lr=0.6, sr=0.9, rc_connectivity=0.3, input_connectivity=1.0, seed=5).run(Y[:, None])
    assert expected.std() > 0.1
    np.testing.assert_allclose(esnrun.load("out/networks/run/0.npz").states(Y), expected, atol=1e-12)


def test_a_lasso_is_a_trainer():
    @plugin.trainer
    def lasso(features, targets, rng, alpha: float = 1e-3):
        return Lasso(alpha, max_iter=100_000).fit(features, targets)

    actual = trained(trainer={"method": "lasso", "alpha": 0.01}).predictions.prediction
    z = np.column_stack([np.ones(len(Y)), Y, esnrun.load("out/networks/run/0.npz").states(Y)])
    expected = Lasso(0.01, max_iter=100_000).fit(z[20:250], Y[21:251])
    np.testing.assert_allclose(actual, expected.predict(z[250:300]), atol=1e-7)
    assert 0 < np.count_nonzero(expected.coef_) < 15


def test_a_forest_is_a_trainer_in_a_closed_loop_too_and_says_that_it_is_not_saved(caplog):
    @plugin.trainer
    def forest(features, targets, rng):
        return RandomForestRegressor(5, random_state=rng.integers(99)).fit(features, targets.ravel())

    report = trained(trainer={"method": "forest"}, task=TASK | {"kind": "generate", "test": 10})
    assert report.trials.test_nrmse[0] < 0.5 and "not saved" in caplog.text


def test_a_networkx_graph_is_a_topology():
    @plugin.topology
    def small_world(units, rng, rewire: float = 0.1):
        return networkx.to_scipy_sparse_array(networkx.watts_strogatz_graph(units, 4, rewire, seed=rng))

    trained(reservoir={"units": 20, "topology": "small_world", "rewire": 0, "spectral_radius": 0.8})
    saved = np.load("out/networks/run/0.npz")
    w = sparse.csr_array((saved["w_data"], saved["w_indices"], saved["w_indptr"])).toarray()
    np.testing.assert_allclose(w, 0.2 * networkx.to_numpy_array(networkx.circulant_graph(20, [1, 2])))
