# Ways to stabilise a network with output feedback, compared with plain least squares.
# Look at how many trials diverge. Too little noise does nothing, and too much blurs the signal.
name: feedback
trials: 10

data: {source: mackey_glass}
task: {kind: generate, train: 1000, test: 200}
reservoir: {units: 200, leak_rate: 0.3, feedback_scaling: 0.2, bias_scaling: 0.5}
trainer: {method: pinv}

models:
  least squares: {}
  ridge:
    trainer: {method: ridge, ridge: auto}  # chosen by free-run error on validation rows
  state noise:
    reservoir: {noise: 1e-6}
  teacher noise:
    task: {teacher_noise: 1e-3}
  retrained:
    trainer: {retrain: 2}  # with its own one-step predictions fed back
  relearned W:
    trainer: {relearn: 1e-8}  # the same states from smaller weights

metrics: [test_nrmse, mean_w_out]
