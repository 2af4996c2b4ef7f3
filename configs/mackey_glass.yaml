# Mackey-Glass in a closed loop: random and circle reservoirs, with plain and with leaky units.
name: mackey_glass
trials: 20
metrics: [nrmse84, mean_w_out]

data: {source: mackey_glass, tau: 17, transform: tanh_shift}
task: {kind: generate, constant_input: 0.02, washout: 1000, train: 3000, test: 200, scale: none}
reservoir: {units: 200, input_scaling: 1, bias_scaling: 0, feedback_scaling: 1, gain: 1, noise: 1e-10}
readout: {features: [inputs, states], activation: tanh}
trainer: {method: pinv}

models:
  ESN:
    reservoir: {density: 0.05, spectral_radius: 0.85, decay: 1}
  LI-ESN:
    reservoir: {density: 0.05, singular_value: 0.5, decay: 0.6}
  C-ESN:
    reservoir: &circle {topology: cycle, weight: 0.5, input_scaling: 0.1, input_distribution: constant, decay: 1}
  C-LI-ESN:
    reservoir: {<<: *circle, decay: 0.6}
  LI-ESN-radius:  # the other reading of the paper's σmax
    reservoir: {density: 0.05, spectral_radius: 0.5, decay: 0.6}

published:
  paper: xue
  citation: >-
    Xue, Li and Li, "The combination of circle topology and leaky integrator neurons remarkably improves the
    performance of echo state network on time series prediction", PLoS ONE 12(7), 2017
  results:
    - claim: &mse The means of test MSE are those of Table 1
      model: ESN
      metric: test_mse
      value: 9.6e-6
    - {claim: *mse, model: &leaky [LI-ESN, LI-ESN-radius], metric: test_mse, value: 7.2e-6}
    - {claim: *mse, model: C-ESN, metric: test_mse, value: 9.3e-6}
    - {claim: *mse, model: C-LI-ESN, metric: test_mse, value: 2.4e-7}
    - claim: &nrmse The means of NRMSE84 are those of Table 1
      model: ESN
      metric: nrmse84
      value: 2.05e-2
    - {claim: *nrmse, model: *leaky, metric: nrmse84, value: 1.13e-2}
    - {claim: *nrmse, model: C-ESN, metric: nrmse84, value: 1.99e-2}
    - {claim: *nrmse, model: C-LI-ESN, metric: nrmse84, value: 1.84e-3}
  gains:
    - claim: &best The circle of leaky units (C-LI-ESN) beats the other three networks
      model: C-LI-ESN
      over: ESN
      metric: test_mse
      ratio: 0.025
    - {claim: *best, model: C-LI-ESN, over: ESN, metric: nrmse84, ratio: 0.0898}
    - {claim: *best, model: C-LI-ESN, over: LI-ESN, metric: test_mse, ratio: 0.0333}
    - {claim: *best, model: C-LI-ESN, over: LI-ESN, metric: nrmse84, ratio: 0.163}
    - {claim: *best, model: C-LI-ESN, over: C-ESN, metric: test_mse, ratio: 0.0258}
    - {claim: *best, model: C-LI-ESN, over: C-ESN, metric: nrmse84, ratio: 0.0925}
    - claim: &leak Leaky units alone help
      model: LI-ESN
      over: ESN
      metric: test_mse
      ratio: 0.75
    - {claim: *leak, model: LI-ESN, over: ESN, metric: nrmse84, ratio: 0.551}
    - claim: &alone The circle alone helps
      model: C-ESN
      over: ESN
      metric: test_mse
      ratio: 0.969
    - {claim: *alone, model: C-ESN, over: ESN, metric: nrmse84, ratio: 0.971}
  assumed:
    data.transform: The output unit is tanh, so the series must lie inside ±1. The customary tanh(y - 1) does that.
    reservoir.density: Random reservoirs are only called sparse.
    reservoir.singular_value: >-
      The paper's σmax names both this and the spectral radius. LI-ESN-radius, in mackey_glass, is the other reading.

tables:
  table1:
    caption: Xue, Table 1
    labels: [Network models]
    columns:
      test MSE: {metric: test_mse}
      NRMSE84: {metric: nrmse84}
      median test MSE: {metric: test_mse, statistic: median}
      median NRMSE84: {metric: nrmse84, statistic: median}

plots:
  figures:
    fig5_test_mse:
      kind: bars
      metrics: test_mse
      caption: "Fig. 5: MSE over 200 free steps."
    fig6_nrmse84:
      kind: bars
      metrics: nrmse84
      caption: "Fig. 6: NRMSE of the 84th free step, over 50 fresh sequences."
    fig7_distributions:
      kind: [states, weights]
      models: &four [ESN, C-ESN, LI-ESN, C-LI-ESN]
      caption: "Fig. 7: distributions of the states and of the output weights, in the first trial."
    fig8_energies:
      kind: energies
      models: *four
      caption: "Fig. 8: energies of the states' principal components, in the first trial."
    fig9_correlations:
      kind: correlations
      models: *four
      caption: "Fig. 9: correlation of each pair of units, from -1 (blue) to 1 (red), in the first trial."
