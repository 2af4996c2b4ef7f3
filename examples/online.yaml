# Online learning rules, frozen after training or adapting during the test.
name: online
trials: 5

data: {source: laser}
task: {train: 300, test: 3000}  # little training, so there is much left to learn
reservoir: {units: 100}

models:
  lms:
    trainer: {method: lms, learning_rate: 0.5}
  bpdc:
    trainer: {method: bpdc, learning_rate: 0.2}
  rls:
    trainer: {method: rls, ridge: 0.01, forgetting: 0.9995}  # a memory of about 2,000 steps

sweep:
  trainer.adapt: [false, true]  # true: predict each test row, then learn from it

metrics: test_nrmse
