# Choosing the ridge penalty on validation rows, with cross-validation where data is scarce.
name: ridge_auto
trials: 10

data: {source: laser}
task: {washout: 20, train: 300, test: 500}  # 280 rows for 202 weights: easy to overfit

trainer:
  ridge: auto  # scores every power of ten from one pass through the reservoir

models:
  none:
    trainer: {ridge: 0}
  one window: {}  # the last fifth of the training rows
  rolling:
    task: {folds: 4}  # each window is scored after fitting on the rows before it
  blocked:
    task: {folds: 4, folding: blocked}  # each block is scored after fitting on all the others

metrics: [test_nrmse, ridge]
