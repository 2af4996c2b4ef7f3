# Gallicchio, Micheli and Pedrelli: ten layers of ten units remember more than one layer of a hundred.
name: deep_esn
trials: 30

data: {source: uniform, input_range: 0.8}
task: {train: 5000, test: 1000, scale: none}
reservoir: {density: 1, spectral_radius: 0.9, input_scaling: 0.1}
trainer: {method: pinv}

models:
  Deep: {reservoir: {units: 10, layers: 10}}
  Shallow: {reservoir: {units: 100}}
  Strongly coupled: {reservoir: {units: 10, layers: 10, inter_scaling: 1}}

metrics:
  - memory_capacity: {delays: 199, input_range: 0.8, train: 5000, test: 1000}

published:
  paper: deep_esn
  citation: >-
    Gallicchio, Micheli and Pedrelli, "Deep reservoir computing: a critical experimental analysis",
    Neurocomputing 268 (2017)
  gains:
    - claim: A deep reservoir remembers more than a shallow one with as many units
      model: [Deep, Strongly coupled]
      over: Shallow
      metric: memory_capacity
  assumed:
    reservoir.spectral_radius: From the authors' toolbox.
    reservoir.input_scaling: From the authors' toolbox.
    reservoir.inter_scaling: From the authors' toolbox, ±0.1. With ±1 the gain is reversed.
    metrics: >-
      The pseudo-inverse, as in the toolbox. The gain lies in very small components of the state, so a ridge or the
      normal equations lose most of it.

tables:
  table:
    caption: Memory over 200 delays
    columns:
      Mean: {metric: memory_capacity}
      SD: {metric: memory_capacity, statistic: sd}

plots:
  figures:
    memory: {kind: trials}
