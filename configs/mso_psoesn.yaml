# Ten units generate two sines on their own. A particle swarm finds a readout that keeps the loop stable.
name: mso_psoesn
trials: 20
metrics: [test_mse, esr, perturbed_mse]

data: {source: mso, frequencies: [0.2, 0.311]}
task:
  kind: generate
  washout: 100
  train: 400
  warmup: 100
  test: 1000
  scale: none
  output_noise: 0.1  # variance 0.01, in a second test
  output_noise_steps: 50
reservoir:
  units: 10
  density: 0.8
  spectral_radius: 0.02
  decay: 0.02
  gain: 10
  feedback_scaling: 5e-4
  bias_scaling: 0
  noise: 0
readout: {features: [states]}
trainer: {method: psoesn, particles: 30, steps: 500, start: whitened, spread: 30, margin: 1e-7, snapshots: [100, 500]}

models:
  PSOESN: {}
  Wiener-Hopf:
    trainer: {method: ridge, ridge: 0}
  PSOESN-as-stated:
    reservoir: {gain: 1, feedback_scaling: 0.5}
    trainer: {start: box, spread: 1, margin: 0}

published:
  paper: song
  citation: Song, Feng and Lei, "Stable training method for echo state networks with output feedbacks"
  results:
    - claim: Ten units trained by PSOESN continue two sines for 1,000 steps with the error of Table III
      model: &swarms [PSOESN, PSOESN-as-stated]
      metric: test_mse
      value: 0.0005
    - claim: PSOESN succeeds in every run
      model: *swarms
      metric: test_mse
      statistic: share
      below: 0.0034
      value: 1
    # The paper gives the rest in words.
    - claim: PSOESN's networks have an effective spectral radius (ESR) below 1
      model: *swarms
      metric: esr
      statistic: share
      below: 1
      value: 1
    - claim: Least squares never gives an ESR below 1
      model: Wiener-Hopf
      metric: esr
      statistic: share
      below: 1
      value: 0
    - claim: PSOESN's output returns to the sines within 500 steps of being disturbed
      model: PSOESN
      metric: perturbed_mse
      statistic: share
      below: 0.0034
      value: 1
  gains:
    - claim: PSOESN continues the sines more precisely than least squares
      model: PSOESN
      over: Wiener-Hopf
      metric: test_mse
  assumed:
    reservoir.gain: No gain is given. At 1 (PSOESN-as-stated) the units are too slow for any readout to fit.
    reservoir.noise: The noise is only called small, so there is none.
    trainer.start: >-
      No start is given. The states are nearly collinear, so the swarm is centred on least squares and moves
      along whitened axes. PSOESN-as-stated starts within ±1 in the raw weights.
    trainer.spread: Wide enough that the swarm finds a stable readout even where least squares is far from one.
  changed:
    reservoir.feedback_scaling: >-
      PSOESN and Wiener-Hopf have feedback weights within ±5e-4, not the paper's ±0.5. PSOESN-as-stated has ±0.5.
      Weak feedback keeps the units all but linear. At ±0.5, tanh makes harmonics that ten units cannot cancel. The run
      song_feedback covers the sizes between.
    trainer.margin: >-
      PSOESN penalises an effective spectral radius above 1 - 1e-7, not the paper's 1. A swarm that presses on a soft
      limit can end above it.

tables:
  table3:
    caption: >-
      Song, Table III. N is the number of units, E_mse the mean test MSE, S_ratio the share of trials with an MSE below
      0.0034, and / means not given
    labels: [method, N]
    columns:
      E_mse: {metric: test_mse}
      S_ratio: {metric: test_mse, statistic: share, below: 0.0034}
    rows:
      - {cells: [Evolino+LSTM, 10, 0.0034, /], quoted: Wierstra et al. 2005}
      - {cells: [DESN+RP, 400, 0.0021, 0.228], quoted: Xue et al. 2007}
      - {cells: [DESN+MaxInfo, 400, 0.0003, 0.635], quoted: Xue et al. 2007}
      - {cells: [PSOESN, 10], model: PSOESN}
      - {cells: [Wiener-Hopf, 10], model: Wiener-Hopf}
      - {cells: [PSOESN-as-stated, 10], model: PSOESN-as-stated}

plots:
  figures:
    errors: {kind: bars}
    fig3_mse:
      kind: history
      caption: "Fig. 3: training MSE of the swarm's best readout, in each trial."
    fig4_esr:
      kind: history
      curves: esr
      caption: "Fig. 4: effective spectral radius of the swarm's best readout, in each trial."
    fig5_least_squares:
      kind: [outputs, residuals]
      models: Wiener-Hopf
      caption: "Fig. 5: free run of the least-squares readout and its error, in the first trial."
    fig6_outputs:
      kind: outputs
      models: PSOESN
      curves: [snapshot_100, snapshot_500]
      caption: "Fig. 6: free runs of the readouts from steps 100 and 500 of the swarm, in the first trial."
    fig7_errors:
      kind: residuals
      models: PSOESN
      curves: [snapshot_100, snapshot_500]
      caption: "Fig. 7: the errors of those two runs."
    fig8_noise_output:
      kind: outputs
      models: PSOESN
      curves: perturbed
      caption: "Fig. 8: a free run whose first 50 outputs get Gaussian noise of variance 0.01, in the first trial."
    fig9_noise_error:
      kind: residuals
      models: PSOESN
      curves: perturbed
      caption: "Fig. 9: the error of that run."
