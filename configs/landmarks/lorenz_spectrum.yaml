# Pathak, Lu, Hunt, Girvan and Ott: a network that has learnt Lorenz's system has its Lyapunov exponents.
name: lorenz_spectrum
trials: 20

data: {source: lorenz, step: 0.02}
task: {kind: generate, train: 5000, test: 15000}
reservoir: {units: 300, links: 6, spectral_radius: 0.4, input_links: 1, feedback_scaling: 0.5, bias_scaling: 0}
readout: {features: [states, squares]}
trainer: {ridge: 1e-8}

models:
  ESN: {}

metrics: [valid_time, lyapunov_spectrum]

published:
  paper: lorenz_spectrum
  citation: >-
    Pathak, Lu, Hunt, Girvan and Ott, "Using machine learning to replicate chaotic attractors and calculate Lyapunov
    exponents from data", Chaos 27, 121102 (2017). The figures are the system's own exponents
  results:
    - claim: &two The network has the system's positive exponent and its zero
      model: ESN
      metric: lyapunov_spectrum
      statistic: median
      value: 0.91
      tolerance: 0.05
    - {claim: *two, model: ESN, metric: lyapunov_spectrum_2, statistic: median, value: 0, tolerance: 0.05}
    - claim: It has the negative exponent too
      model: ESN
      metric: lyapunov_spectrum_3
      statistic: median
      value: -14.6
      tolerance: 1.46
  assumed:
    reservoir.spectral_radius: Not read in the paper.
    reservoir.feedback_scaling: Not read in the paper. It acts on standardised data.
    trainer.ridge: Not read in the paper.
  changed:
    readout.features: The readout sees all states and all squares, where the authors' code squares every second state.

tables:
  table:
    caption: Median Lyapunov exponents of the trained networks, per unit of time
    columns:
      First: {metric: lyapunov_spectrum, statistic: median}
      Second: {metric: lyapunov_spectrum_2, statistic: median}
      Third: {metric: lyapunov_spectrum_3, statistic: median}
      Valid Lyapunov times: {metric: valid_time, statistic: median}

plots:
  figures:
    attractor: {kind: attractor}
