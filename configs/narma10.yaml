# NARMA-10: a plain ESN against ones in which a swarm tunes 15 or 30 weights of W.
name: narma10
trials: 30

data: {source: narma, order: 10, inputs: s, transform: minmax, fresh: false}
task: {kind: predict, horizon: 1, washout: 30, train: 1990, test: 390, scale: none}
reservoir: {units: 150, density: 0.3, input_scaling: 0.8}
trainer: {method: ridge, ridge: 1e-3}

models:
  ESN:
    search: &radius {space: {reservoir.spectral_radius: [0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.99]}}
  PSO-ESN:
    reservoir: &unscaled {weight: 0.2}
    trainer: &swarm {method: pso_reservoir, weights: 30, particles: 35, steps: 60, ridge: 1e-3}
  PSO-ESN-15:
    reservoir: *unscaled
    trainer: {<<: *swarm, weights: 15}
  ESN-fresh:
    data: {fresh: true}
    search: *radius
  # An easier task, chosen to match the paper's figure: the network also receives b(t) and the last ten inputs.
  ESN-easier-task:
    data: &both {inputs: [s, b]}
    task: &lags {lags: {s: 10}}
    search: *radius
  PSO-ESN-easier-task:
    data: *both
    task: *lags
    reservoir: *unscaled
    trainer: *swarm
  Linear on 10 lags:
    task: {lags: 10}
    trainer: {method: linear}

published:
  paper: basterrech
  citation: >-
    Basterrech, Alba and Snášel, "An experimental analysis of the echo state network initialization using the
    particle swarm optimization"
  results:  # The printed "Stdv" has the size of a variance, so it is compared with our variance.
    - claim: &errors The errors on NARMA-10 are those of Tables I and II
      model: &plain [ESN, ESN-fresh, ESN-easier-task]
      metric: test_mse
      value: 2.0538e-4
    - {claim: *errors, model: PSO-ESN-15, metric: test_mse, value: 2.0462e-4}
    - {claim: *errors, model: &swarms [PSO-ESN, PSO-ESN-easier-task], metric: test_mse, value: 1.9623e-4}
    - claim: &spread The errors vary from trial to trial as little as the column Stdv says, read as a variance
      model: *plain
      metric: test_mse
      statistic: variance
      value: 1.6871e-9
    - {claim: *spread, model: PSO-ESN-15, metric: test_mse, statistic: variance, value: 1.9416e-9}
    - {claim: *spread, model: *swarms, metric: test_mse, statistic: variance, value: 1.4595e-9}
  gains:
    - claim: &gain The swarm lowers the error on NARMA-10
      model: PSO-ESN
      over: ESN
      metric: test_mse
      ratio: 0.9554
    - {claim: *gain, model: PSO-ESN-15, over: ESN, metric: test_mse, ratio: 0.9963}
    - {claim: *gain, model: PSO-ESN-easier-task, over: ESN-easier-task, metric: test_mse, ratio: 0.9554, main: false}
  assumed:
    data.inputs: >-
      Not given. The usual task shows the network s(t) alone. The easier-task models also get b(t) and the last
      ten inputs, a reading that was found by looking for the paper's figure.
    data.fresh: The paper's tiny spread suggests one series for all trials. ESN-fresh draws one for each.
    reservoir.spectral_radius: The paper tries several for the ESN and names none, so validation rows choose.
    reservoir.weight: The swarm starts from unscaled W, whose range is given for the laser only.
    reservoir.input_scaling: Given for the laser only, and taken from there.
    trainer.ridge: Given for the laser only, and taken from there.
    task.washout: Given for the laser only, and taken from there.
    trainer.steps: No number of epochs is given. The text reads its Figure 3 at 60.
    trainer.inertia: Not given. The customary value.
    trainer.acceleration: Not given. The customary value.
    trainer.bound: Not given.
    trainer.fitness: The rows are not named. Figure 3 plots the training error.

tables:
  table1:
    caption: Basterrech, Table I, test MSE of PSO-ESN
    labels: [Data set, M]
    columns: &columns
      Mean: {metric: test_mse}
      Stdv: {metric: test_mse, statistic: sd}
      Variance: {metric: test_mse, statistic: variance}
    rows:
      - {model: PSO-ESN-15, cells: [10th NARMA, 15]}
      - {model: PSO-ESN, cells: [10th NARMA, 30]}
      - {model: PSO-ESN-easier-task, cells: [10th NARMA (easier task), 30]}
  table2:
    caption: Basterrech, Table II, test MSE of the ESN
    labels: [Data set]
    columns: *columns
    rows:
      - {model: ESN, cells: [10th NARMA]}
      - {model: ESN-fresh, cells: [10th NARMA (a series for each trial)]}
      - {model: ESN-easier-task, cells: [10th NARMA (easier task)]}

plots:
  figures:
    errors: {kind: bars, metrics: [test_mse, test_nmse]}
    radius: {kind: search, models: ESN}
