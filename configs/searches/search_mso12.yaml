# The search that chose the hyperparameters of record_mso12.
name: search_mso12
trials: 20
seed: 1  # differs from the record's seed

data:
  source: mso
  frequencies: [0.2, 0.311, 0.42, 0.51, 0.63, 0.74, 0.85, 0.97, 1.08, 1.19, 1.27, 1.32]
task: {kind: generate, washout: 100, train: 400, test: 300, validation: 100, scale: none}
reservoir: {topology: delay_line, bias_scaling: 0, feedback_scaling: 1e-10}
readout: {features: states}
trainer: {method: ridge}
metrics: test_nrmse

search:
  trials: 10
  space:  # an earlier search found cycle and orthogonal reservoirs worse
    reservoir.units: [60, 80, 100]
    reservoir.weight: [0.85, 0.9, 0.95, 1]
    trainer.ridge: [1e-44, 1e-40, 1e-36, 1e-32]
