# Averaging the outputs of several reservoirs, which reduces the variance due to random weights.
name: ensembles
trials: 10

data: {source: laser}
task: {train: 2000, test: 1000}
reservoir: {units: 50}

sweep:
  reservoir.ensemble: [1, 3, 10]

metrics: test_nrmse
