# The Santa Fe laser, one step ahead: a plain ESN against one in which a swarm tunes five weights of W.
name: laser
trials: 30

data: {source: laser, length: 1000, transform: minmax}
task: {kind: predict, horizon: 1, washout: 30, train: 499, test: 500, scale: none}
reservoir: {units: 50, density: 0.3, spectral_radius: 0.9, input_scaling: 0.8}
trainer: {method: ridge, ridge: 1e-3}

models:
  ESN: {}
  PSO-ESN:
    trainer: &swarm {method: pso_reservoir, weights: 5, particles: 10, steps: 60, ridge: 1e-3}
  PSO-ESN-unscaled:  # as the paper describes it
    reservoir: {weight: 0.2}
    trainer: *swarm
  PSO-ESN-validation:
    trainer: {<<: *swarm, fitness: validation}
  Last value:
    trainer: {method: last_value}
  Linear on 7 lags:
    task: {lags: 7}
    trainer: {method: linear}

published:
  paper: basterrech
  citation: >-
    Basterrech, Alba and Snášel, "An experimental analysis of the echo state network initialization using the
    particle swarm optimization"
  results:  # The printed "Stdv" has the size of a variance, so it is compared with our variance.
    - claim: &errors The errors on the laser are those of Tables I and II
      model: &swarms [PSO-ESN, PSO-ESN-unscaled, PSO-ESN-validation]
      metric: test_mse
      value: 8.6657e-4
    - {claim: *errors, model: ESN, metric: test_mse, value: 1.5220e-3}
    - claim: &spread The errors vary from trial to trial as little as the column Stdv says, read as a variance
      model: *swarms
      metric: test_mse
      statistic: variance
      value: 9.3541e-9
    - {claim: *spread, model: ESN, metric: test_mse, statistic: variance, value: 3.0711e-8}
  gains:
    - claim: The swarm lowers the error on the laser
      model: *swarms
      over: ESN
      metric: test_mse
      ratio: 0.5694
  assumed:
    data.transform: The paper rescales NARMA to [0, 1], and the size of its errors implies the same here.
    trainer.steps: No number of epochs is given. The text reads its Figure 3 at 60.
    trainer.inertia: Not given. The customary value.
    trainer.acceleration: Not given. The customary value.
    trainer.bound: Not given.
    trainer.fitness: The rows are not named. Figure 3 plots the training error; PSO-ESN-validation holds rows out.
  changed:
    reservoir.spectral_radius: >-
      On the laser, PSO-ESN starts from the ESN's own W, and only PSO-ESN-unscaled from the paper's unscaled W. Thus
      PSO-ESN and the ESN differ by the swarm alone.

tables:
  table1:
    caption: Basterrech, Table I, test MSE of PSO-ESN
    labels: [Data set, M]
    columns: &columns
      Mean: {metric: test_mse}
      Stdv: {metric: test_mse, statistic: sd}
      Variance: {metric: test_mse, statistic: variance}
    rows:
      - {model: PSO-ESN, cells: [Laser data, 5]}
      - {model: PSO-ESN-unscaled, cells: [Laser data (unscaled W), 5]}
      - {model: PSO-ESN-validation, cells: [Laser data (fitness on validation rows), 5]}
  table2:
    caption: Basterrech, Table II, test MSE of the ESN
    labels: [Data set]
    columns: *columns
    rows:
      - {model: ESN, cells: [Laser data]}

plots:
  figures:
    errors: {kind: bars}
    fig2_trials:
      kind: trials
      models: [PSO-ESN, ESN]
      metrics: [train_mse, test_mse]
      caption: "Fig. 2: training and test error of each initialisation."
