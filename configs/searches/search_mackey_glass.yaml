# The search that chose the hyperparameters of record_mackey_glass.
name: search_mackey_glass
trials: 1
seed: 1  # differs from the record's seed, so this run uses none of its test rows

data: {source: mackey_glass, tau: 17}
task: {kind: generate, washout: 100, train: 3000, test: 500, validation: 84}
reservoir: {units: 1000}
trainer: {method: pinv}
metrics: nrmse84  # on fresh sequences, which the search draws from streams of its own

search:
  candidates: 16
  trials: 3
  space:  # narrowed by wider searches
    task.teacher_noise: {low: 1e-7, high: 8e-7, log: true}
    reservoir.spectral_radius: {low: 0.7, high: 0.95}
    reservoir.leak_rate: {low: 0.7, high: 0.95}
    reservoir.feedback_scaling: {low: 0.08, high: 0.16, log: true}
    reservoir.bias_scaling: {low: 0.45, high: 0.8}
