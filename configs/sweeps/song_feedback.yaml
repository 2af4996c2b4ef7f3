# Two sines: PSOESN against least squares as the feedback grows from mso_psoesn's to the paper's.
name: song_feedback
trials: 100

data: {source: mso, frequencies: [0.2, 0.311]}
task: {kind: generate, washout: 100, train: 400, warmup: 100, test: 1000, scale: none}
reservoir: {units: 10, density: 0.8, spectral_radius: 0.02, decay: 0.02, gain: 10, bias_scaling: 0, noise: 0}
readout: {features: [states]}

models:
  PSOESN:
    trainer: {method: psoesn, particles: 30, steps: 500, start: whitened, spread: 30, margin: 1e-7}
  Wiener-Hopf:
    trainer: {method: ridge, ridge: 0}
sweep:
  reservoir.feedback_scaling: [5e-4, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.5]

published:
  paper: song
  citation: Song, Feng and Lei, "Stable training method for echo state networks with output feedbacks"
  results:  # The paper says that PSOESN ensures stability, and tries only ±0.5.
    - claim: PSOESN ensures stability (tried at each W_back from ±5e-4 to the printed ±0.5)
      model: PSOESN
      metric: test_mse
      statistic: diverged
      value: 0
  assumed:
    reservoir.gain: No gain is given. At 1 (PSOESN-as-stated) the units are too slow for any readout to fit.
    reservoir.noise: The noise is only called small, so there is none.
    trainer.start: >-
      No start is given. The states are nearly collinear, so the swarm is centred on least squares and moves
      along whitened axes. PSOESN-as-stated starts within ±1 in the raw weights.
    trainer.spread: Wide enough that the swarm finds a stable readout even where least squares is far from one.
  changed:
    trainer.margin: >-
      PSOESN penalises an effective spectral radius above 1 - 1e-7, not the paper's 1. A swarm that presses on a soft
      limit can end above it.

tables:
  table_feedback:
    caption: Song's task at each size of W_back
    labels: [W_back, method]
    columns:
      E_mse: {metric: test_mse}
      median MSE: {metric: test_mse, statistic: median}
      S_ratio: {metric: test_mse, statistic: share, below: 0.0034}
      share diverged: {metric: test_mse, statistic: diverged}
    rows:
      - {cells: [±5e-4, PSOESN], model: PSOESN, at: {reservoir.feedback_scaling: 5e-4}}
      - {cells: [±5e-4, Wiener-Hopf], model: Wiener-Hopf, at: {reservoir.feedback_scaling: 5e-4}}
      - {cells: [±0.002, PSOESN], model: PSOESN, at: {reservoir.feedback_scaling: 0.002}}
      - {cells: [±0.002, Wiener-Hopf], model: Wiener-Hopf, at: {reservoir.feedback_scaling: 0.002}}
      - {cells: [±0.005, PSOESN], model: PSOESN, at: {reservoir.feedback_scaling: 0.005}}
      - {cells: [±0.005, Wiener-Hopf], model: Wiener-Hopf, at: {reservoir.feedback_scaling: 0.005}}
      - {cells: [±0.01, PSOESN], model: PSOESN, at: {reservoir.feedback_scaling: 0.01}}
      - {cells: [±0.01, Wiener-Hopf], model: Wiener-Hopf, at: {reservoir.feedback_scaling: 0.01}}
      - {cells: [±0.02, PSOESN], model: PSOESN, at: {reservoir.feedback_scaling: 0.02}}
      - {cells: [±0.02, Wiener-Hopf], model: Wiener-Hopf, at: {reservoir.feedback_scaling: 0.02}}
      - {cells: [±0.05, PSOESN], model: PSOESN, at: {reservoir.feedback_scaling: 0.05}}
      - {cells: [±0.05, Wiener-Hopf], model: Wiener-Hopf, at: {reservoir.feedback_scaling: 0.05}}
      - {cells: [±0.1, PSOESN], model: PSOESN, at: {reservoir.feedback_scaling: 0.1}}
      - {cells: [±0.1, Wiener-Hopf], model: Wiener-Hopf, at: {reservoir.feedback_scaling: 0.1}}
      - {cells: [±0.5, PSOESN], model: PSOESN, at: {reservoir.feedback_scaling: 0.5}}
      - {cells: [±0.5, Wiener-Hopf], model: Wiener-Hopf, at: {reservoir.feedback_scaling: 0.5}}

plots:
  figures:
    shares:
      kind: shares
      below: 0.0034
      caption: The shares of trials that succeed and that diverge against the size of W_back, with 95% intervals.
    errors: {kind: sweep}
