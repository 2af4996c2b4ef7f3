# The search that chose the hyperparameters of record_mso_stable.
name: search_mso_stable
trials: 20
seed: 1  # differs from the record's seed

data: {source: mso, frequencies: [0.2, 0.311]}
task: {kind: generate, washout: 100, train: 400, warmup: 100, test: 1000, validation: 100, scale: none}
reservoir: {units: 10, density: 0.8, decay: 0.02, bias_scaling: 0}
readout: {features: states}
trainer: {method: pinv}
metrics: [test_mse, amplitude_drift]

search:
  trials: 20
  space:
    reservoir.gain: [10, 20, 30, 40, 50]
    reservoir.spectral_radius: [0.005, 0.01, 0.015, 0.02]
    reservoir.feedback_scaling: [1e-10, 1e-8, 1e-6, 1e-4]
