# A sweep in which two keys vary together, crossed with a third: 3 × 2 configurations.
name: zipped_sweep
trials: 5

data: {source: narma, order: 10}

sweep:
  reservoir.units, task.train: [[25, 500], [50, 1000], [100, 2000]]  # twenty rows for each unit
  reservoir.input_scaling: [0.05, 0.5]

metrics: test_nmse
