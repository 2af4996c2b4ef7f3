# Internet traffic, five minutes ahead, from the last seven values. Needs `esnrun data get traffic`.
name: traffic
trials: 30

data: {source: traffic, transform: minmax}
task: {kind: predict, horizon: 1, lags: 7, washout: 30, train: 9848, test: 4923, scale: none}
reservoir: {units: 50, density: 0.3, input_scaling: 0.8}
trainer: {method: ridge, ridge: 1e-3}

models:
  ESN:
    search: {space: {reservoir.spectral_radius: [0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.99]}}
  PSO-ESN:
    reservoir: {spectral_radius: 0.9}
    trainer: {method: pso_reservoir, weights: 10, particles: 10, steps: 60, ridge: 1e-3}
  Last value:
    trainer: {method: last_value}
  Linear on 7 lags:
    trainer: {method: linear}

published:
  paper: basterrech
  citation: >-
    Basterrech, Alba and Snášel, "An experimental analysis of the echo state network initialization using the
    particle swarm optimization"
  results:  # The printed "Stdv" has the size of a variance, so it is compared with our variance.
    - claim: &errors The errors on Internet traffic are those of Table III, whose scale is not given
      model: PSO-ESN
      metric: train_mse
      comparable: false
      value: 7.1613e-8
    - {claim: *errors, model: ESN, metric: train_mse, comparable: false, value: 1.2802e-7}
    - {claim: *errors, model: PSO-ESN, metric: test_mse, comparable: false, value: 1.5293e-6}
    - {claim: *errors, model: ESN, metric: test_mse, comparable: false, value: 2.5661e-6}
    - claim: &spread The errors vary from trial to trial as little as the column Stdv says, read as a variance
      model: PSO-ESN
      metric: train_mse
      comparable: false
      statistic: variance
      value: 1.6245e-15
    - {claim: *spread, model: ESN, metric: train_mse, comparable: false, statistic: variance, value: 1.6833e-14}
    - {claim: *spread, model: PSO-ESN, metric: test_mse, comparable: false, statistic: variance, value: 1.3340e-12}
    - {claim: *spread, model: ESN, metric: test_mse, comparable: false, statistic: variance, value: 3.6516e-12}
  gains:  # Ratios do not depend on the scale.
    - claim: &gain The swarm lowers the error on Internet traffic
      model: PSO-ESN
      over: ESN
      metric: train_mse
      ratio: 0.5594
    - {claim: *gain, model: PSO-ESN, over: ESN, metric: test_mse, ratio: 0.5960}
  assumed:
    data.transform: >-
      No scale is given. On [0, 1] the printed errors are a hundredth of both baselines', so they must be on
      another scale, and are not comparable.
    reservoir.units: Not given for this series. The laser's.
    reservoir.density: Not given for this series. The laser's.
    reservoir.spectral_radius: The paper tries several for the ESN and names none, so validation rows choose.
    reservoir.input_scaling: Given for the laser only, and taken from there.
    trainer.ridge: Given for the laser only, and taken from there.
    task.washout: Given for the laser only, and taken from there.
    trainer.weights: Not given for this series. The paper advises a fifth of the units.
    trainer.particles: Not given for this series. The laser's.
    trainer.steps: No number of epochs is given. The text reads its Figure 3 at 60.
    trainer.inertia: Not given. The customary value.
    trainer.acceleration: Not given. The customary value.
    trainer.bound: Not given.
    trainer.fitness: The rows are not named. Figure 3 plots the training error.
  changed:
    reservoir.spectral_radius: On traffic, PSO-ESN starts from W at radius 0.9, not from the paper's unscaled W.
    task.test: Traffic has 4,923 test rows, not 4,924. The paper counts values, and the last has no successor to predict.

tables:
  table3:
    caption: Basterrech, Table III, MSE on Internet traffic
    labels: [Method, Data set]
    columns:
      Mean: {metric: test_mse}
      Stdv: {metric: test_mse, statistic: sd}
      Variance: {metric: test_mse, statistic: variance}
    rows:
      - {model: PSO-ESN, cells: [PSO-ESN, Train], metric: train_mse}
      - {model: ESN, cells: [ESN, Train], metric: train_mse}
      - {model: PSO-ESN, cells: [PSO-ESN, Test]}
      - {model: ESN, cells: [ESN, Test]}
      - {model: Last value, cells: [Last value, Test]}
      - {model: Linear on 7 lags, cells: [Linear on 7 lags, Test]}

plots:
  figures:
    errors: {kind: bars, metrics: [train_mse, test_mse]}
    radius: {kind: search, models: ESN}
