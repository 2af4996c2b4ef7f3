"""The work of peers.py in other libraries. Each case returns the functions to time, by library and variant."""

import logging

import numpy as np
import rclib
from echoes import ESNGenerator, ESNRegressor
from reservoirpy.nodes import ES2N, NVAR, IPReservoir, Reservoir, Ridge
from scipy import sparse

RIDGE, WASHOUT, RADIUS = 1e-6, 100, 0.9
DENSE_UP_TO = 250  # above this a dense W loses by far, and would only slow the benchmark


def forms(w):
    """Return W as a sparse matrix and, if it is small, as a dense one."""
    return {"sparse": sparse.csr_matrix(w)} | ({"dense": w.toarray()} if w.shape[0] <= DENSE_UP_TO else {})


def reservoirpy_node(ours, w):
    node = Reservoir(W=w, Win=ours.w_back if ours.w_back.size else ours.w_in, bias=ours.bias, input_dim=1)
    node.initialize(np.zeros((1, 1)))
    return node


def reservoirpy_fit(node, u, y):
    node.reset()
    states = node.run(u)
    return states, Ridge(RIDGE, solver="cholesky").fit(states, y, warmup=WASHOUT)


def rclib_model(units, links, seed=0):
    """Return an rclib model of the same size and sparsity as ours. rclib cannot take our matrices."""
    model = rclib.ESN()
    model.add_reservoir(
        rclib.reservoirs.RandomSparse(units, RADIUS, links / units, 1.0, 0.5, include_bias=True, seed=seed)
    )
    model.set_readout(rclib.readouts.Ridge(RIDGE, include_bias=True, solver="cholesky"))
    return model


def echoes_model(kind, **settings):
    common = {"regression_method": "ridge", "ridge_alpha": RIDGE, "n_transient": WASHOUT, "fit_only_states": True}
    return kind(spectral_radius=RADIUS, **common, **settings)


def drive_and_fit(ours, links, u, y, states):
    """Drive a given reservoir and fit a readout. A library that takes our matrices must reproduce our `states`."""
    rivals = {}
    for form, w in forms(ours.w).items():
        node = reservoirpy_node(ours, w)
        np.testing.assert_allclose(reservoirpy_fit(node, u, y)[0], states, rtol=0, atol=1e-12)
        rivals[f"reservoirpy, {form}"] = lambda node=node: reservoirpy_fit(node, u, y)
    model = rclib_model(ours.size, links)
    rivals["rclib"] = lambda: model.fit(u, y, WASHOUT)
    if ours.size <= DENSE_UP_TO:
        fitted = echoes_model(ESNRegressor, W=ours.w.toarray(), W_in=ours.w_in, bias=ours.bias).fit(u, y)

        def echoes():  # its `fit` would also scale W and predict
            collected = fitted.reservoir_.harvest_states(u, y, initial_state=None)
            fitted._solve_W_out(collected[WASHOUT:], y[WASHOUT:])
            return collected

        # It leaves its first state at zero, which the washout forgets.
        np.testing.assert_allclose(echoes()[-100:], states[-100:], rtol=0, atol=1e-9)
        rivals["echoes"] = echoes
    return rivals


def draw_and_fit(units, links, u, y):
    def reservoirpy():
        node = Reservoir(units, sr=RADIUS, rc_connectivity=links / units, input_connectivity=1.0, seed=0)
        Ridge(RIDGE, solver="cholesky").fit(node.run(u), y, warmup=WASHOUT)

    return {
        "reservoirpy": reservoirpy,
        "rclib": lambda: rclib_model(units, links).fit(u, y, WASHOUT),
        "echoes": lambda: echoes_model(ESNRegressor, n_reservoir=units, sparsity=1 - links / units).fit(u, y),
    }


def layered(ours, u, y, states):
    """Drive and fit a deep ESN, or an ES2N reservoir, in reservoirpy."""

    def fit(nodes):
        collected = [u]
        for node in nodes:
            node.reset()
            collected.append(node.run(collected[-1]))
        Ridge(RIDGE, solver="cholesky").fit(collected := np.hstack(collected[1:]), y, warmup=WASHOUT)
        return collected

    rivals = {}
    for form in forms(ours.layers[0].w):
        nodes = []
        for layer in ours.layers:
            weights = {"W": forms(layer.w)[form], "Win": layer.w_in, "bias": layer.bias}
            nodes.append(
                ES2N(proximity=layer.gain, O=ours.leak_matrices[0], **weights)
                if ours.leak_matrices
                else Reservoir(**weights)
            )
            nodes[-1].initialize(np.zeros((1, layer.inputs)))
        np.testing.assert_allclose(fit(nodes), states, rtol=0, atol=1e-12)
        rivals[f"reservoirpy, {form}"] = lambda nodes=nodes: fit(nodes)
    return rivals


def plasticity(plain, rule, u, adapted):
    def fit(w):
        settings = {"sigma": rule.sd, "learning_rate": rule.rate, "epochs": 1}
        return IPReservoir(W=w, Win=plain.w_in, bias=plain.bias, **settings).fit(u)

    np.testing.assert_allclose(fit(plain.w).a[:, None] * plain.w_in, adapted.w_in, rtol=1e-9)
    return {f"reservoirpy, {form}": lambda w=w: fit(w) for form, w in forms(plain.w).items()}


def nvar(lags, u, y):
    return {"reservoirpy": lambda: Ridge(RIDGE, solver="cholesky").fit(NVAR(lags, 2).run(u), y, warmup=WASHOUT)}


def closed_loop(units, links, series, steps):
    model = rclib_model(units, links)
    model.fit(series[:-1], series[1:], WASHOUT)
    return {"rclib": lambda: model.predict_generative(series[:1], steps)}


def nrmse84(network, links, series, warmups, outputs):
    """Predict the 84th free step after each of `warmups` (sequences × 1,000 × 1). `outputs` holds our predictions."""
    ours, model = network.reservoir, rclib_model(network.reservoir.size, links)
    model.fit(series[:-1], series[1:], WASHOUT)

    def with_rclib():
        for forcing in warmups:
            model.reset_reservoirs()
            model.predict_generative(forcing, 84)

    def with_reservoirpy(node, count=None):
        collected = []
        for forcing in warmups[:count]:
            node.reset()
            y = network.readout.w_out[:, 0] + network.readout.w_out[:, 1:] @ node.run(forcing)[-1]
            for _ in range(83):
                y = network.readout.w_out[:, 0] + network.readout.w_out[:, 1:] @ node.step(y)
            collected.append(y[0])
        return collected

    nodes = {form: reservoirpy_node(ours, w) for form, w in forms(ours.w).items()}
    np.testing.assert_allclose(with_reservoirpy(nodes["sparse"], 3), outputs[:3], rtol=0, atol=1e-6)
    generator = echoes_model(ESNGenerator, n_reservoir=ours.size, sparsity=1 - links / ours.size, n_steps=83)
    generator.fit(None, series)

    def with_echoes():
        for forcing in warmups:
            generator.last_state_ = generator.reservoir_.harvest_states(np.zeros_like(forcing), forcing, None)[-1]
            generator.predict()

    rivals = {f"reservoirpy, {form}": lambda node=node: with_reservoirpy(node) for form, node in nodes.items()}
    return rivals | {"rclib": with_rclib, "echoes": with_echoes}


def _swarm(particles, dimensions, cost, steps, **settings):
    from pyswarms.single import GlobalBestPSO

    logging.disable(logging.INFO)
    swarm = GlobalBestPSO(particles, dimensions, {"c1": 1.494, "c2": 1.494, "w": 0.729}, **settings)
    return swarm.optimize(cost, steps, verbose=False)


def pso_reservoir(ours, entries, positions, u, y, errors):
    """Run one step of a swarm that tunes weights of W. `errors` holds our errors at these positions."""

    def cost(positions, form):
        collected = []
        for position in positions:
            w = ours.w.copy()
            w.data[entries] = position
            states, readout = reservoirpy_fit(reservoirpy_node(ours, w.toarray() if form == "dense" else w), u, y)
            collected.append(np.mean((states[WASHOUT:] @ readout.Wout + readout.bias - y[WASHOUT:]) ** 2))
        return np.array(collected)

    # It does not penalise the constant's weight, hence the tolerance.
    np.testing.assert_allclose(cost(positions[:2], "dense"), errors[:2], rtol=1e-3)
    return {
        f"reservoirpy, {form}": lambda form=form: _swarm(
            *positions.shape, lambda p: cost(p, form), 1, init_pos=positions
        )
        for form in forms(ours.w)
    }


def psoesn(ours, forcing, targets, particles, steps):
    """Train PSOESN on a given reservoir with pyswarms, with one batch of eigenvalues in each step."""
    w, keep = ours.w.toarray(), 1 - ours.decay * ours.gain

    def trial():
        x, states = np.zeros(ours.size), np.empty((len(forcing), ours.size))
        for t, value in enumerate(forcing):
            states[t] = x = keep * x + ours.gain * np.tanh(w @ x + ours.w_back @ value)
        z, y = states[WASHOUT:], targets[WASHOUT:, 0]
        u, s, vt = np.linalg.svd(z, full_matrices=False)
        centre = (u.T @ y / s) @ vt
        axes, clock = vt * (3 * np.linalg.norm(z @ centre - y) / s)[:, None], iter(range(1, steps + 2))

        def cost(positions):
            w_out = centre + positions @ axes
            loops = keep * np.eye(ours.size) + ours.gain * (w + ours.w_back * w_out[:, None, :])
            excess = np.maximum(np.abs(np.linalg.eigvals(loops)).max(axis=1) - 1, 0)
            return np.mean((w_out @ z.T - y) ** 2, axis=1) + next(clock) ** 1.5 * excess

        start = np.random.default_rng(0).uniform(-1, 1, (particles, ours.size))
        _swarm(particles, ours.size, cost, steps, init_pos=start)

    return {"pyswarms": trial}
