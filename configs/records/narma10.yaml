# NARMA-10 from the input s(t) alone: 400 units and 5,000 training steps.
# The hyperparameters are the winner of search_narma10.
name: record_narma10
trials: 20

data: {source: narma, order: 10}
task: {kind: predict, washout: 200, train: 5000, test: 2000}

reservoir:
  units: 400
  links: 10
  spectral_radius: 0.7138
  leak_rate: [1, 1, 0.2]  # fast units hold single inputs, slow ones their running sum
  input_scaling: 0.01177  # nearly linear units remember longest; the squares supply the products
  bias_scaling: 0.03039

readout: {features: [constant, inputs, states, squares]}
trainer: {method: pinv}

metrics: test_nmse
