# The search that chose the hyperparameters of record_narma10.
name: search_narma10
trials: 1
seed: 1  # differs from the record's seed, so this run uses none of its test rows

data: {source: narma, order: 10}
task: {kind: predict, washout: 200, train: 5000, test: 2000, validation: 1000}
reservoir: {units: 400}
readout: {features: [constant, inputs, states, squares]}
trainer: {method: pinv}
metrics: test_nmse

search:
  candidates: 30
  trials: 3
  space:  # narrowed by wider searches
    reservoir.leak_rate: [[1, 1, 0.3, 0.1], [1, 1, 0.2], [1, 1, 1, 0.3, 0.15], [1, 0.7, 0.3, 0.15]]
    reservoir.links: [5, 10, 30]
    reservoir.spectral_radius: {low: 0.5, high: 0.75}
    reservoir.input_scaling: {low: 0.002, high: 0.03, log: true}
    reservoir.bias_scaling: {low: 0.03, high: 0.4, log: true}
