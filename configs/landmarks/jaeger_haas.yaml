# Jaeger and Haas: Mackey-Glass 84 steps ahead, and equalising a wireless channel.
name: jaeger_haas
trials: 20

models:
  ESN: &chaos
    data: {source: mackey_glass, tau: 17, transform: tanh_shift}
    task: {kind: generate, washout: 1000, train: 3000, test: 1000, scale: none, constant_input: 0.2}
    reservoir:
      {units: 1000, density: 0.01, spectral_radius: 0.8, input_scaling: 1, bias_scaling: 0, feedback_scaling: 1, noise: 1e-10}
    readout: {features: [inputs, states], activation: tanh}
    trainer: {method: pinv}
  Retrained:
    <<: *chaos
    trainer: {method: pinv, retrain: 1}
  Equaliser:
    data: {source: channel, snr: 20}
    task: {train: 5000, test: 100000}
    reservoir: {units: 46, density: 0.2, spectral_radius: 0.5, input_scaling: 0.05, bias_scaling: 0.75}

metrics: [nrmse84, symbol_error]

published:
  paper: jaeger_haas
  citation: >-
    Jaeger and Haas, "Harnessing nonlinearity: predicting chaotic systems and saving energy in wireless
    communication", Science 304 (2004). Its figures are taken from texts that quote it
  results:
    - claim: An ESN predicts Mackey-Glass 84 steps ahead with an NRMSE of 10^-4.2
      model: [ESN, Retrained]
      metric: nrmse84
      statistic: geometric_mean
      value: 6.31e-5
    - claim: 46 units equalise the channel at 20 dB with 2.4 wrong symbols in 1,000
      model: Equaliser
      metric: symbol_error
      value: 2.4e-3
  assumed:
    reservoir.units: The 1,000 for Mackey-Glass could not be confirmed.
    reservoir.density: Not confirmed.
    reservoir.spectral_radius: Not confirmed.
    reservoir.input_scaling: Not confirmed.
    reservoir.bias_scaling: Not confirmed. The equaliser needs a bias to undo the channel's even distortion.
    reservoir.feedback_scaling: Not confirmed.
    reservoir.noise: Not confirmed.
    trainer.method: Not confirmed. The equaliser is fitted in one pass, with its ridge chosen on validation rows.

tables:
  table:
    caption: Jaeger and Haas
    labels: [Model, Score]
    columns:
      Geometric mean: {metric: nrmse84, statistic: geometric_mean}
      Mean: {metric: nrmse84}
      Best: {metric: nrmse84, statistic: min}
      Worst: {metric: nrmse84, statistic: max}
    rows:
      - {model: ESN, cells: [ESN, NRMSE84]}
      - {model: Retrained, cells: [Retrained, NRMSE84]}
      - {model: Equaliser, cells: [Equaliser, symbol error rate], metric: symbol_error}

plots:
  figures:
    errors: {kind: trials, models: [ESN, Retrained]}
    attractor: {kind: attractor, models: ESN}
