# Mackey-Glass: state noise in training shrinks the output weights, at a cost in precision.
name: xue_noise
trials: 20
metrics: [mean_w_out]

data: {source: mackey_glass, tau: 17, transform: tanh_shift}
task: {kind: generate, constant_input: 0.02, washout: 1000, train: 3000, test: 200, scale: none}
reservoir: {units: 200, input_scaling: 1, bias_scaling: 0, feedback_scaling: 1, gain: 1}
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
sweep:
  reservoir.noise: [1e-10, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3]

published:
  paper: xue
  citation: >-
    Xue, Li and Li, "The combination of circle topology and leaky integrator neurons remarkably improves the
    performance of echo state network on time series prediction", PLoS ONE 12(7), 2017
  results:  # The paper calls weights up to 50 reasonable, and gives the rest in words.
    - claim: &small At the weakest noise, only C-LI-ESN's output weights are small
      model: C-LI-ESN
      at: &weakest {reservoir.noise: 1e-10}
      metric: mean_w_out
      statistic: share
      below: 50
      value: 1
    - {claim: *small, model: ESN, at: *weakest, metric: mean_w_out, statistic: share, below: 50, value: 0}
    - {claim: *small, model: LI-ESN, at: *weakest, metric: mean_w_out, statistic: share, below: 50, value: 0}
    - {claim: *small, model: C-ESN, at: *weakest, metric: mean_w_out, statistic: share, below: 50, value: 0}
  gains:
    - claim: &best C-LI-ESN beats the other three at every level of noise
      model: C-LI-ESN
      over: ESN
      metric: test_mse
    - {claim: *best, model: C-LI-ESN, over: LI-ESN, metric: test_mse}
    - {claim: *best, model: C-LI-ESN, over: C-ESN, metric: test_mse}
  assumed:
    data.transform: The output unit is tanh, so the series must lie inside ±1. The customary tanh(y - 1) does that.
    reservoir.density: Random reservoirs are only called sparse.
    reservoir.singular_value: >-
      The paper's σmax names both this and the spectral radius. LI-ESN-radius, in mackey_glass, is the other reading.

plots:
  figures:
    fig14_noise:
      kind: sweep
      metrics: [mean_w_out, test_mse]
      caption: "Fig. 14: size of the output weights and test MSE against the noise, as medians with quartiles."
