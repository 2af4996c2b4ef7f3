# Gauthier, Bollt, Griffith and Barbosa: products of a few past values can replace a reservoir.
name: nvar
trials: 200

data: {source: lorenz, step: 0.025, solver: rk23}
task: {kind: generate, lags: 2, washout: 1, train: 401, test: 44, scale: none}
reservoir: {topology: none}
readout: {degree: 2, increment: true}
trainer: {ridge: 2.5e-6}

models:
  NVAR: {}
  Accurate data: {data: {solver: rk4}}
  Accurate and standardised: {data: {solver: rk4}, task: {scale: standard}}
  z from x and y:
    data: {step: 0.05, target: z, inputs: [x, y]}
    task: {kind: predict, horizon: 0, lags: 4, lag_step: 5, washout: 15, train: 415, test: 900}
    readout: {increment: false}
    trainer: {ridge: 0.05}
  Hénon:
    data: {source: henon}
    task: {test: 10}
    trainer: {method: pinv}

metrics: [test_nrmse, test_total_nrmse, train_total_nrmse]

published:
  paper: nvar
  citation: >-
    Gauthier, Bollt, Griffith and Barbosa, "Next generation reservoir computing", Nature Communications 12, 5564
    (2021). Its figures are taken from texts that quote it
  results:
    - claim: 28 features forecast Lorenz for a Lyapunov time with an NRMSE of 2.4e-3
      model: &readings [NVAR, Accurate data, Accurate and standardised]
      metric: test_total_nrmse
      statistic: median
      value: 2.40e-3
    - claim: They fit 400 training points with an NRMSE of 1.06e-4
      model: *readings
      metric: train_total_nrmse
      statistic: median
      value: 1.06e-4
  assumed:
    data.solver: From the authors' code, RK23 at its coarse default tolerance. Their ridge does not suit accurate data.
  changed:
    trials: Errors are medians of 200 windows, not the paper's mean of ten. One window that blows up can decide a mean.

tables:
  table:
    caption: NVAR, median errors
    columns:
      Test NRMSE: {metric: test_nrmse, statistic: median}
      As the paper defines it: {metric: test_total_nrmse, statistic: median}
      In training: {metric: train_total_nrmse, statistic: median}
      Share diverged: {metric: test_nrmse, statistic: diverged}

plots:
  figures:
    errors: {kind: trials, models: *readings}
    inference: {kind: outputs, models: z from x and y}
