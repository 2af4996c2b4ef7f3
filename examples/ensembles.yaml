# Averaging the outputs of several reservoirs, which evens out the luck of the draw.
name: ensembles
trials: 10

data: {source: laser}
task: {train: 2000, test: 1000}
reservoir: {units: 50}

sweep:
  reservoir.ensemble: [1, 3, 10]

metrics: test_nrmse
