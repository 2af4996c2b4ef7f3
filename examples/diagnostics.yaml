# Diagnostic metrics for a well-behaved reservoir, a saturated one and a chaotic one.
name: diagnostics
trials: 3

data: {source: narma, order: 10}
task: {train: 1500, test: 500}
reservoir: {units: 100, input_scaling: 0.1}

models:
  sound: {}
  saturated:
    reservoir: {input_scaling: 20}  # high saturation, little memory
  chaotic:
    reservoir: {spectral_radius: 2}  # two initial states never converge: an echo gap, and a Lyapunov exponent above 0

metrics: [test_nmse, saturation, memory_capacity, echo_gap, lyapunov, mean_w_out]

plots:
  figures:
    activations: {kind: activations}
