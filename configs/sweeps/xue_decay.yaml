# Mackey-Glass: the decay a of the leaky circle reservoir. Below 0.5 it has no echo state property.
name: xue_decay
trials: 20
metrics: [nrmse84, mean_w_out]

data: {source: mackey_glass, tau: 17, transform: tanh_shift}
task: {kind: generate, constant_input: 0.02, washout: 1000, train: 3000, test: 200, scale: none}
reservoir: {units: 200, input_scaling: 1, bias_scaling: 0, feedback_scaling: 1, gain: 1, noise: 1e-10}
readout: {features: [inputs, states], activation: tanh}
trainer: {method: pinv}

models:
  C-LI-ESN:
    reservoir: {topology: cycle, weight: 0.5, input_scaling: 0.1, input_distribution: constant}
sweep:
  reservoir.decay: [0.2, 0.4, 0.6, 0.8, 1.0]

published:
  paper: xue
  citation: >-
    Xue, Li and Li, "The combination of circle topology and leaky integrator neurons remarkably improves the
    performance of echo state network on time series prediction", PLoS ONE 12(7), 2017
  results:  # Figure 4 prints one run for each value, so it is compared with the median.
    - claim: &errors The errors at decays 0.6, 0.8 and 1 are those of Fig. 4
      model: C-LI-ESN
      at: {reservoir.decay: 0.6}
      metric: nrmse84
      statistic: median
      value: 0.001
    - {claim: *errors, model: C-LI-ESN, at: {reservoir.decay: 0.8}, metric: nrmse84, statistic: median, value: 0.0035}
    - {claim: *errors, model: C-LI-ESN, at: {reservoir.decay: 1.0}, metric: nrmse84, statistic: median, value: 0.0235}
  gains:
    - claim: A decay of 0.6 is the best of the five
      model: C-LI-ESN
      at: {reservoir.decay: 0.6}
      over: C-LI-ESN
      over_at: {reservoir.decay: [0.2, 0.4, 0.8, 1.0]}
      metric: nrmse84
  assumed:
    data.transform: The output unit is tanh, so the series must lie inside ±1. The customary tanh(y - 1) does that.

plots:
  figures:
    fig4_decay:
      kind: [weights, mean_state, outputs]
      caption: "Fig. 4: output weights, mean state in training, and free run, for each decay in the first trial."
    errors: {kind: sweep, metrics: [nrmse84, mean_w_out]}
