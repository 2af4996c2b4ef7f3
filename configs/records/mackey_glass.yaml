# Mackey-Glass with τ 17, 84 steps ahead in a closed loop: 1,000 units and 3,000 training steps.
# The hyperparameters are the winner of search_mackey_glass.
name: record_mackey_glass
trials: 20

data: {source: mackey_glass, tau: 17}

task:
  kind: generate
  washout: 100
  train: 3000
  test: 500
  teacher_noise: 2.231e-7  # trains the closed loop to damp its own errors

reservoir:
  units: 1000
  spectral_radius: 0.7183
  leak_rate: 0.7519
  feedback_scaling: 0.09377
  bias_scaling: 0.5588

trainer: {method: pinv}

metrics: nrmse84
