# Ceni and Gallicchio: an orthogonal leak gives a nonlinear reservoir nearly all the memory that it can have.
name: es2n
trials: 20

data: {source: uniform, input_range: 0.8}
task: {washout: 100, train: 5000, test: 1000, scale: none}
reservoir: {units: 100, input_scaling: 0.1, bias_scaling: 0}
readout: {features: states}
trainer: {method: pinv}

models:
  ES2N: {reservoir: {<<: &normal {density: 1, distribution: normal, weight: 0.09}, leak_matrix: orthogonal, leak_rate: 0.05}}
  ESN: {reservoir: *normal}
  Linear ring: {reservoir: {topology: cycle, weight: 0.9, activation: identity}}
  Linear ESN: {reservoir: {<<: *normal, activation: identity}}
  Orthogonal W: {reservoir: {topology: orthogonal, spectral_radius: 0.9}}
  Orthogonal W at radius 1: {reservoir: {topology: orthogonal, spectral_radius: 1}}

metrics:
  - memory_capacity: {first: 1, delays: 200, input_range: 0.8, train: 4900, test: 1000}

published:
  paper: es2n
  citation: Ceni and Gallicchio, "Edge of stability echo state networks", arXiv:2308.02902
  results:  # Each tolerance is the printed standard deviation, or 2 if that is more.
    - {claim: ES2N has a memory of 98 with 100 units, model: ES2N, metric: memory_capacity, value: 98.43, tolerance: 2}
    - {claim: A plain ESN has a memory of 30, model: ESN, metric: memory_capacity, value: 30.40, tolerance: 3.76}
    - {claim: A linear ring has a memory of 99, model: Linear ring, metric: memory_capacity, value: 99.09, tolerance: 2}
    - {claim: A linear ESN has a memory of 49, model: Linear ESN, metric: memory_capacity, value: 49.35, tolerance: 17.13}
    - claim: An ESN with an orthogonal W has a memory of 89
      model: [Orthogonal W, Orthogonal W at radius 1]
      metric: memory_capacity
      value: 89.42
      tolerance: 2
  gains:
    - {claim: ES2N remembers far more than a plain ESN, model: ES2N, over: ESN, metric: memory_capacity, ratio: 3.238}
  assumed:
    metrics: The ridge is not stated, so none is used. The linear ESN's memory depends much on the solver.
    reservoir.input_distribution: Uniform.
    reservoir.spectral_radius: The orthogonal W is taken to have the others' 0.9. A radius of 1 is the other reading.

tables:
  table1:
    caption: Ceni and Gallicchio, Table 1, memory capacity
    columns:
      Mean: {metric: memory_capacity}
      SD: {metric: memory_capacity, statistic: sd}

plots:
  figures:
    memory: {kind: trials}
