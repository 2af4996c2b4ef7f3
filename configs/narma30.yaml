# NARMA-30: a plain ESN against one in which a swarm tunes 40 weights of W.
name: narma30
trials: 30

data: {source: narma, order: 30, constants: [0.2, 0.04, 1.5, 0.001], inputs: s, transform: minmax, fresh: false}
task: {kind: predict, horizon: 1, washout: 30, train: 2772, test: 1428, scale: none}
reservoir: {units: 200, density: 0.3, input_scaling: 0.8}
trainer: {method: ridge, ridge: 1e-3}

models:
  ESN:
    search: &radius {space: {reservoir.spectral_radius: [0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.99]}}
  PSO-ESN:
    reservoir: {weight: 0.2}
    trainer: {method: pso_reservoir, weights: 40, particles: 16, steps: 60, ridge: 1e-3}
  ESN-fresh:
    data: {fresh: true}
    search: *radius
  Linear on 30 lags:
    task: {lags: 30}
    trainer: {method: linear}

published:
  paper: basterrech
  citation: >-
    Basterrech, Alba and Snášel, "An experimental analysis of the echo state network initialization using the
    particle swarm optimization"
  results:  # The printed "Stdv" has the size of a variance, so it is compared with our variance.
    - claim: &errors The errors on NARMA-30 are those of Tables I and II
      model: &plain [ESN, ESN-fresh]
      metric: test_mse
      value: 1.4025e-2
    - {claim: *errors, model: PSO-ESN, metric: test_mse, value: 1.3247e-2}
    - claim: &spread The errors vary from trial to trial as little as the column Stdv says, read as a variance
      model: *plain
      metric: test_mse
      statistic: variance
      value: 1.2221e-7
    - {claim: *spread, model: PSO-ESN, metric: test_mse, statistic: variance, value: 1.5476e-7}
  gains:
    - claim: The swarm lowers the error on NARMA-30
      model: PSO-ESN
      over: ESN
      metric: test_mse
      ratio: 0.9445
  assumed:
    data.inputs: Not given. The usual task shows the network s(t) alone.
    data.fresh: The paper's tiny spread suggests one series for all trials. ESN-fresh draws one for each.
    reservoir.spectral_radius: The paper tries several for the ESN and names none, so validation rows choose.
    reservoir.weight: The swarm starts from unscaled W, whose range is given for the laser only.
    reservoir.input_scaling: Given for the laser only, and taken from there.
    trainer.ridge: Given for the laser only, and taken from there.
    task.washout: Given for the laser only, and taken from there.
    trainer.particles: Not given for this series. Between the laser's 10 and the 35 of NARMA-10.
    trainer.steps: No number of epochs is given. The text reads its Figure 3 at 60.
    trainer.inertia: Not given. The customary value.
    trainer.acceleration: Not given. The customary value.
    trainer.bound: Not given.
    trainer.fitness: The rows are not named. Figure 3 plots the training error.
  changed:
    data.constants: NARMA-30 has its usual constants, not the printed ones of order 10. With those it always blows up.

tables:
  table1:
    caption: Basterrech, Table I, test MSE of PSO-ESN
    labels: [Data set, M]
    columns: &columns
      Mean: {metric: test_mse}
      Stdv: {metric: test_mse, statistic: sd}
      Variance: {metric: test_mse, statistic: variance}
    rows:
      - {model: PSO-ESN, cells: [30th NARMA, 40]}
  table2:
    caption: Basterrech, Table II, test MSE of the ESN
    labels: [Data set]
    columns: *columns
    rows:
      - {model: ESN, cells: [30th NARMA]}
      - {model: ESN-fresh, cells: [30th NARMA (a series for each trial)]}

plots:
  figures:
    errors: {kind: bars, metrics: [test_mse, test_nmse]}
    radius: {kind: search, models: ESN}
