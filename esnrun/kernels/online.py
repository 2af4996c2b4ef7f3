"""The loop of online learning (RLS, FORCE, LMS and BPDC): at each step, predict and then update W_out."""

import math
from typing import NamedTuple

import numpy as np

from esnrun.kernels.activation import derivative
from esnrun.kernels.feedback import push_feedback
from esnrun.kernels.jit import inline, kernel
from esnrun.kernels.layout import FeatureLayout, LayerStack, Signal, SlicedMatrix, UnitParameters
from esnrun.kernels.simd import LANES, fma, load, splat, store, sum_lanes
from esnrun.kernels.single import write_features
from esnrun.kernels.update import reset_state, step

# The rows of `OnlineRule.errors`, and of `OnlineRule.scratch`.
ERROR_ROWS = 3
_LAST_ERROR, _ERROR, _FED_BACK = range(ERROR_ROWS)
SCRATCH_ROWS = 4
_FEATURES, _DIRECTION, _TEMPORARY, _BASIS_VECTOR = range(SCRATCH_ROWS)


class OnlineRule(NamedTuple):
    """The parameters and the changing state of an online rule, ΔW_out = -step size × error × directionᵀ.

    The direction is P z for recursive least squares (RLS), and z for a gradient step. Rows with an entry for each
    feature are padded to a multiple of eight.
    """

    w_out: np.ndarray
    p_root: np.ndarray  # RLS: the transposed square root of the inverse correlation matrix P. Empty for a gradient step
    forgetting: float  # RLS: the forgetting factor
    learning_rate: float  # of a gradient step
    regularisation: float  # RLS: the ridge. A gradient step is divided by this + |z|²
    w_back: np.ndarray  # BPDC: outputs × units, to pass the last error through the feedback loop. Otherwise empty
    errors: np.ndarray  # 3 × outputs: the last step's error, this step's error, and the values to feed back
    scratch: np.ndarray  # 4 × features
    ridge_cursor: np.ndarray  # one index: the diagonal entry that `_restore_ridge` handled last


@inline
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    """Return the dot product of two vectors whose length is a multiple of eight."""
    terms = splat(0.0)
    for i in range(0, len(a), LANES):
        terms = fma(load(a, i), load(b, i), terms)
    return sum_lanes(terms)


@inline
def _scale_and_add(a_factor: float, a: np.ndarray, b_factor: float, b: np.ndarray) -> None:
    """Replace the vector `a` by a_factor × a + b_factor × b."""
    for i in range(0, len(a), LANES):
        store(a, i, fma(b_factor, load(b, i), a_factor * load(a, i)))


@inline
def _update_p(rule: OnlineRule, z: np.ndarray, weight: float, forgetting: float) -> float:
    """Add the features `z` to the RLS correlation matrix, P⁻¹ ← forgetting P⁻¹ + weight z zᵀ; return the step size.

    The old P z is left in `rule.scratch[_DIRECTION]`. Times the step size, it is the RLS gain vector. The update is in
    Potter's square-root form, in which rounding cannot make P indefinite.
    """
    direction = rule.scratch[_DIRECTION]
    projected = rule.scratch[_TEMPORARY]
    for j in range(0, len(z), LANES):
        store(direction, j, splat(0.0))
    for j in range(len(rule.p_root)):
        projected[j] = _dot(rule.p_root[j], z)
        _scale_and_add(1.0, direction, projected[j], rule.p_root[j])

    step_size = 1.0 / (forgetting / weight + _dot(projected, projected))
    shrink = step_size / (1.0 + math.sqrt(step_size * forgetting / weight))
    grow = 1.0 / math.sqrt(forgetting)
    for j in range(len(rule.p_root)):
        _scale_and_add(grow, rule.p_root[j], -grow * shrink * projected[j], direction)
    return step_size


@inline
def _restore_ridge(rule: OnlineRule) -> None:
    """Add back to the RLS matrix P⁻¹ the ridge that one step of forgetting removes, a few diagonal entries in turn.

    Otherwise P grows without bound in every direction that the data do not excite.
    """
    width = len(rule.p_root)
    basis_vector = rule.scratch[_BASIS_VECTOR]
    lost = width * (1.0 - rule.forgetting)
    for _ in range(math.ceil(lost)):
        rule.ridge_cursor[0] = (rule.ridge_cursor[0] + 1) % width
        basis_vector[rule.ridge_cursor[0]] = 1.0
        _update_p(rule, basis_vector, rule.regularisation * lost / math.ceil(lost), 1.0)
        basis_vector[rule.ridge_cursor[0]] = 0.0


@inline
def _propagate_last_error(
    units: UnitParameters, features: FeatureLayout, rule: OnlineRule, v: np.ndarray, f: np.ndarray
) -> None:
    """Compute for BPDC how the last output's error, once fed back, changed the readout's features z.

    The result, ∂z(t)/∂y(t-1) e(t-1), is written into `rule.scratch[_TEMPORARY]`. `v` is the state vector [x; 1; u; y],
    and `f` holds each unit's f(net input) at this step.
    """
    feature_change = rule.scratch[_TEMPORARY]
    for i in range(units.size):
        change = 0.0
        for k in range(len(rule.w_back)):
            change += rule.w_back[k, i] * rule.errors[_LAST_ERROR, k]
        change *= units.gain[i] * derivative(units.activation, f[i])
        if features.states >= 0:
            feature_change[features.states + i] = change
        if features.squares >= 0:
            feature_change[features.squares + i] = 2.0 * v[i] * change


@inline
def _output(features: FeatureLayout, rule: OnlineRule, k: int, z: np.ndarray, external: np.ndarray) -> float:
    """Return output k of the current W_out for the readout's features `z`.

    If the readout predicts changes, the target's last value is added. That is read from `external`, the inputs and
    fed-back outputs [u; y].
    """
    base = 0.0
    if len(features.increment_bases):
        base = external[features.increment_bases[k]]
    return _dot(rule.w_out[k], z) + base


@inline
def _update_w_out(
    units: UnitParameters, features: FeatureLayout, rule: OnlineRule, weight: float, v: np.ndarray, f: np.ndarray
) -> None:
    """Make one RLS or gradient update of `rule.w_out`, from this step's features and errors, which `rule` holds.

    `weight` is the step's training weight. Only BPDC uses `v`, the state vector [x; 1; u; y], and `f`, each unit's
    f(net input).
    """
    z = rule.scratch[_FEATURES]
    if len(rule.p_root):
        _restore_ridge(rule)
        step_size = _update_p(rule, z, weight, rule.forgetting)
        direction = rule.scratch[_DIRECTION]
    else:
        step_size = weight * rule.learning_rate / (rule.regularisation + _dot(z, z))
        direction = z

    if len(rule.w_back):
        _propagate_last_error(units, features, rule, v, f)
    for k in range(len(rule.w_out)):
        error = rule.errors[_ERROR, k]
        if len(rule.w_back):
            error -= _dot(rule.w_out[k], rule.scratch[_TEMPORARY])
        _scale_and_add(1.0, rule.w_out[k], -step_size * error, direction)


@kernel
def learn(
    units: UnitParameters,
    matrix: SlicedMatrix | LayerStack,
    features: FeatureLayout,
    rule: OnlineRule,
    signal: Signal,
    targets: np.ndarray,
    weights: np.ndarray,
    v: np.ndarray,
    net: np.ndarray,
    outputs: np.ndarray,
) -> None:
    """Run the network over the signal, and update `rule.w_out` after each step whose entry in `weights` is above 0.

    `outputs` receives each prediction as it was before that step's update. The state vector `v` = [x; 1; u; y] is
    advanced in place. `net` is scratch space for the units' net inputs.
    """
    z = rule.scratch[_FEATURES]
    errors = rule.errors
    input_count = signal.inputs.shape[1]
    external = v[len(units.keep) + 1 :]
    y = external[input_count:][: signal.teacher.shape[1]]
    for t in range(len(outputs)):
        if signal.resets[t]:
            reset_state(units, v)
        step(units, matrix, signal, t, v, net)
        write_features(units, features, input_count, v, z)
        for k in range(outputs.shape[1]):
            outputs[t, k] = _output(features, rule, k, z, external)
            errors[_LAST_ERROR, k] = 0.0 if signal.teacher_forced[t] else errors[_ERROR, k]
            errors[_ERROR, k] = outputs[t, k] - targets[t, k]

        if weights[t] > 0:
            _update_w_out(units, features, rule, weights[t], v, net)

        if len(y):
            for k in range(outputs.shape[1]):
                if len(rule.p_root):  # FORCE feeds back the output after the update
                    errors[_FED_BACK, k] = _output(features, rule, k, z, external)
                else:  # BPDC feeds back the output whose error it uses at the next step
                    errors[_FED_BACK, k] = outputs[t, k]
            push_feedback(errors[_FED_BACK], y)
