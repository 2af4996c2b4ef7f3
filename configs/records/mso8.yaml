# Eight superimposed sines for 300 free steps, with 80 units.
# The hyperparameters are the winner of search_mso8.
name: record_mso8
trials: 20

data:
  source: mso
  frequencies: [0.2, 0.311, 0.42, 0.51, 0.63, 0.74, 0.85, 0.97]

task: {kind: generate, washout: 100, train: 400, test: 300, scale: none}

reservoir:
  topology: delay_line  # forgets its initial state completely within the washout
  units: 80
  weight: 1
  feedback_scaling: 1e-10  # keeps tanh linear to the last digit, as a sum of sines needs
  bias_scaling: 0

readout: {features: states}
trainer: {method: ridge, ridge: 1e-44}  # on states of size 1e-10

metrics: test_nrmse
tables:
  table:
    columns:
      median NRMSE: {metric: test_nrmse, statistic: median}
      worst NRMSE: {metric: test_nrmse, statistic: max}
