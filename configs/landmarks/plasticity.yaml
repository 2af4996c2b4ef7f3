# Schrauwen and others: units that learn a Gaussian output remember more, and do better on NARMA-30.
name: plasticity
trials: 30

task: {train: 4000, test: 1000, scale: none}
reservoir: {units: 100, density: 1, spectral_radius: 0.95, input_scaling: 0.1, input_distribution: two_valued, bias_scaling: 0}

models:
  ESN: {}
  IP: {reservoir: {plasticity: {rate: 5e-4, steps: 100000}}}

sweep:
  data.source, data.order, data.input_range, data.delays, reservoir.plasticity.sd:
    - [uniform, null, 0.8, 25, 0.1]
    - [narma, 30, null, null, 0.05]

metrics:
  - test_nrmse
  - memory_capacity: {input_range: 0.8}

published:
  paper: plasticity
  citation: >-
    Schrauwen, Wardermann, Verstraeten, Steil and Stroobandt, "Improving reservoirs using intrinsic plasticity",
    Neurocomputing 71 (2008)
  results:  # Each tolerance is the printed standard deviation.
    - claim: &memory The memory capacities are those of Table 1
      model: ESN
      at: &noise {data.source: uniform}
      metric: memory_capacity
      value: 29.78
      tolerance: 1.87
    - {claim: *memory, model: IP, at: *noise, metric: memory_capacity, value: 31.31, tolerance: 1.93}
    - claim: &errors The errors on NARMA-30 are those of Table 1
      model: ESN
      at: &narma {data.source: narma}
      metric: test_nrmse
      value: 0.52
      tolerance: 0.05
    - {claim: *errors, model: IP, at: *narma, metric: test_nrmse, value: 0.46, tolerance: 0.04}
  gains:
    - {claim: Plasticity lengthens the memory, model: IP, over: ESN, at: *noise, metric: memory_capacity, ratio: 1.051}
    - {claim: Plasticity lowers the error on NARMA-30, model: IP, over: ESN, at: *narma, metric: test_nrmse, ratio: 0.885}
  assumed:
    reservoir.plasticity.sd: The table has each method's best setting, and does not name it. Results are touchy about it.
    reservoir.spectral_radius: The same holds for the plain ESN's radius.
    task.train: Not read in the paper.

tables:
  table1:
    caption: Schrauwen and others, Table 1, tanh units
    labels: [Model, Score]
    columns:
      Mean: {metric: test_nrmse}
      SD: {metric: test_nrmse, statistic: sd}
    rows:
      - {model: ESN, at: *noise, cells: [ESN, memory capacity], metric: memory_capacity}
      - {model: IP, at: *noise, cells: [IP, memory capacity], metric: memory_capacity}
      - {model: ESN, at: *narma, cells: [ESN, NARMA-30 NRMSE]}
      - {model: IP, at: *narma, cells: [IP, NARMA-30 NRMSE]}

plots:
  figures:
    memory: {kind: trials, at: *noise, metrics: memory_capacity}
    narma: {kind: trials, at: *narma}
