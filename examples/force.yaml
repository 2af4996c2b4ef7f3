# FORCE learning: a chaotic reservoir, trained on its own output, holds a sine for 10,000 free steps.
name: force
trials: 5

data: {source: mso, frequencies: 0.1}
task: {kind: generate, train: 5000, test: 10000, scale: none}

reservoir:
  units: 200
  spectral_radius: 1.2
  leak_rate: 0.2
  feedback_scaling: 1
  bias_scaling: 0

trainer: {method: force, ridge: 0.01}

metrics: test_nrmse
