# NARMA-10 from the input s(t) alone: 50 units whose recurrent weights are all trained by their exact gradient.
# The protocol is that of record_narma10. The hyperparameters are the best of three tries on seed 100.
name: record_narma10_tuned
trials: 20

data: {source: narma, order: 10}
task: {kind: predict, washout: 200, train: 5000, test: 2000}
reservoir: {units: 50, links: 20, spectral_radius: 0.8, input_scaling: 0.1, bias_scaling: 0.1}
trainer: {method: tuned_reservoir, weights: all, evaluations: 1000, ridge: 1e-6}

metrics: test_nmse
