# Eight models on the ten standard problems, each tuned with the same budget, at about 200 weights an output.
# To add a model of your own, write a config with `extends: baselines`.
name: baselines
trials: 20
problems: standard

reservoir: {units: 200}

search:
  candidates: 32
  trials: 2
  space:
    <<: &drive
      reservoir.input_scaling: {low: 0.003, high: 2, log: true}
      reservoir.feedback_scaling: {low: 0.003, high: 2, log: true}
      reservoir.bias_scaling: {low: 0.01, high: 2, log: true}
      reservoir.spectral_radius: [0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 1, 1.1]
    reservoir.leak_rate: &leak [0.3, 0.6, 0.9, 1]

models:
  ESN: {}
  Ring:  # Rodan and Tiňo (2011): no leak, and input weights that differ in sign alone
    reservoir: {topology: cycle, input_distribution: two_valued}
    search: {space: *drive}
  Ring with jumps:  # Rodan and Tiňo (2012)
    reservoir: {topology: cycle_jumps, input_distribution: two_valued}
    search:
      space: {<<: *drive, reservoir.jump: [3, 5, 8, 13, 21], reservoir.jump_ratio: {low: 0.03, high: 1, log: true}}
  Leaky circle:  # Xue, Li and Li (2017), but with random input weights, since equal ones make all units alike
    reservoir: {topology: cycle}
  Deep ESN:  # Gallicchio, Micheli and Pedrelli (2017)
    reservoir: {units: 50, layers: 4}
    search:
      space: {<<: *drive, reservoir.leak_rate: *leak, reservoir.inter_scaling: {low: 0.03, high: 2, log: true}}
  ES2N:  # Ceni and Gallicchio (2023)
    reservoir: {leak_matrix: orthogonal, leak_rate: 0.5}
    search:
      space: {<<: *drive, reservoir.leak_rate: [0.02, 0.1, 0.5, 0.9]}
  NVAR:  # Gauthier and others (2021): 18 values and their products
    reservoir: {topology: none}
    readout: {degree: 2}
    task: {lags: 18}
    search:
      space:
        <<: &penalty {trainer.ridge: {low: 1e-10, high: 1e4, log: true}}
        task.lag_step: [1, 2, 4]
    problems:
      lorenz: {task: {lags: 6}}
      japanese_vowels: {task: {lags: 1, intervals: 2}, search: {space: *penalty}}
  Linear:
    reservoir: {topology: none}
    task: {lags: 200}
    search: {space: *penalty}
    problems:
      lorenz: {task: {lags: 66}}
      japanese_vowels: {task: {lags: 4, intervals: 4}}
