# Mackey-Glass: the four reservoirs as the delay τ makes the series more chaotic.
name: xue_tau
trials: 20

data: {source: mackey_glass, transform: tanh_shift}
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
sweep:
  data.tau: [17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 30]

published:
  paper: xue
  citation: >-
    Xue, Li and Li, "The combination of circle topology and leaky integrator neurons remarkably improves the
    performance of echo state network on time series prediction", PLoS ONE 12(7), 2017
  results:  # The paper gives these in words.
    - claim: &unstable At τ = 30, ESN and C-ESN become unstable
      model: ESN
      at: {data.tau: 30}
      metric: test_mse
      statistic: diverged
      value: 1
    - {claim: *unstable, model: C-ESN, at: {data.tau: 30}, metric: test_mse, statistic: diverged, value: 1}
    - claim: &stable At τ = 30, LI-ESN and C-LI-ESN stay stable
      model: LI-ESN
      at: {data.tau: 30}
      metric: test_mse
      statistic: diverged
      value: 0
    - {claim: *stable, model: C-LI-ESN, at: {data.tau: 30}, metric: test_mse, statistic: diverged, value: 0}
  gains:
    - claim: &best C-LI-ESN beats the other three at each delay τ from 17 to 28, and at 30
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
    fig3_series:
      kind: series
      models: ESN
      at: {data.tau: [17, 30]}
      caption: "Fig. 3: the series for τ = 17 and τ = 30, after tanh(y - 1)."
    fig10_tau:
      kind: sweep
      at: {data.tau: [17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28]}
      caption: "Fig. 10: median test MSE against τ, with a band between the quartiles."
    fig11_tau30_outputs:
      kind: outputs
      at: {data.tau: 30}
      caption: "Fig. 11: free runs at τ = 30, in the first trial."
    fig12_tau30_errors:
      kind: bars
      at: {data.tau: 30}
      caption: "Fig. 12: test MSE at τ = 30."
    fig13_unstable:
      kind: diverged
      models: [ESN, C-ESN]
      at: {data.tau: 30}
      caption: "Fig. 13: the first trials that became unstable at τ = 30."
