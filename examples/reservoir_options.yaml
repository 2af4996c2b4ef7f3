# Options for the inputs, the units and the readout, one in each model, on a task with two inputs.
name: reservoir_options
trials: 5

data: {source: narma, order: 10, inputs: [s, b]}  # the input, and the last true output
task: {train: 2000, test: 500}
reservoir: {units: 100, input_scaling: 0.1}

models:
  plain: {}
  own scalings:
    reservoir: {input_scaling: [0.1, 0.01], bias_scaling: 0.3}  # s, b and the bias
  leak groups:
    reservoir: {leak_rate: [1, 1, 1, 0.3]}  # a quarter of the units are slow
  lags:
    task: {lags: {s: 10}}  # the last ten values of s
  squashed inputs:
    task: {squash: true}  # limits outliers; this task has none, so it only distorts the inputs
  one component:
    task: {components: 1}  # for many correlated inputs, which these two are not
  squared states:
    readout: {features: [constant, inputs, states, squares]}

metrics: test_nmse
