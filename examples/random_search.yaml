# A random search of 200 candidates on NARMA-10, against the default hyperparameters. It takes up to a minute.
# It writes every candidate to search.csv, and the winner to best.yaml, which can be run.
name: random_search
trials: 10

data: {source: narma, order: 10}
task: {train: 4000, test: 1000}
reservoir: {units: 200}

models:
  defaults: {}
  searched:
    search:
      # method: tpe  # learns from earlier candidates; needs the `optuna` extra
      candidates: 200
      trials: 3  # each is scored on validation rows, with this many reservoirs
      space:
        reservoir.spectral_radius: {low: 0.6, high: 1.2}
        reservoir.input_scaling: {low: 0.003, high: 1, log: true}
        reservoir.bias_scaling: {low: 0.01, high: 2, log: true}
        reservoir.topology: [random, cycle]

metrics: test_nmse
