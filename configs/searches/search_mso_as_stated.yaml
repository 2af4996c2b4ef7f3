# The search that chose the gain of record_mso_as_stated, and a second that may also change W and the leak.
name: search_mso_as_stated
trials: 20
seed: 1  # differs from the record's seed

data: {source: mso, frequencies: [0.2, 0.311]}
task: {kind: generate, washout: 100, train: 400, warmup: 100, test: 1000, validation: 60, scale: none}
reservoir: {units: 10, density: 0.8, spectral_radius: 0.02, decay: 0.02, feedback_scaling: 0.5, bias_scaling: 0}
readout: {features: states}
trainer: {method: free_run}

search:
  trials: 20
  metric: test_nrmse  # a mean of squares would rank by the worst reservoir alone
  space:
    reservoir.gain: [9, 11, 13, 16]

models:
  as_stated: {}
  several_leaks:
    reservoir: {leak_rate: 1}
    search:
      space:
        reservoir.leak_rate: [[0.1, 0.3, 0.6, 1], [0.05, 0.15, 0.4, 1]]
        reservoir.spectral_radius: [0.0002, 0.002]
