# Dambre, Verstraeten, Schrauwen and Massar: 50 units compute 50 independent functions of their past input.
name: capacity
trials: 6

data: {source: uniform}
task: {train: 1000, scale: none}
reservoir: {units: 50, density: 1, singular_value: 0.9, bias_scaling: 0}

models:
  ESN: {reservoir: {input_scaling: 0.1}}
  Weak input: {reservoir: {input_scaling: 0.01}}

metrics:
  - processing_capacity: {degree: 5, steps: 50000}

published:
  paper: capacity
  citation: >-
    Dambre, Verstraeten, Schrauwen and Massar, "Information processing capacity of dynamical systems", Scientific
    Reports 2, 514 (2012)
  results:
    - claim: The total capacity equals the number of units
      model: [ESN, Weak input]
      metric: processing_capacity
      value: 50
      tolerance: 2.5
    - claim: Without a bias, tanh units have no capacity of even degree
      model: ESN
      metric: processing_capacity_2
      value: 0
      tolerance: 0.1
  assumed:
    reservoir.singular_value: One of many settings for which the claim is made.
    reservoir.input_scaling: Weak enough that little capacity lies above degree 5.
  changed:
    metrics: Capacity is measured on 50,000 steps, not a million. The paper's threshold is scaled to that, so smaller capacities are missed.

tables:
  table:
    caption: Mean processing capacity of 50 units
    columns:
      Total: {metric: processing_capacity}
      Degree 1: {metric: processing_capacity_1}
      Degree 2: {metric: processing_capacity_2}
      Degree 3: {metric: processing_capacity_3}
      Degree 4: {metric: processing_capacity_4}
      Degree 5: {metric: processing_capacity_5}

plots:
  figures:
    capacity: {kind: capacity}
