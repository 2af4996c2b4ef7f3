# NARMA-10: how the swarm's training error falls with the number of tuned weights, M.
# The paper draws one initialisation. A verdict needs six, which `make paper-tables` asks for.
name: basterrech_weights
trials: 1
metrics: [train_mse]

data: {source: narma, order: 10, inputs: s, transform: minmax, fresh: false}
task: {kind: predict, horizon: 1, washout: 30, train: 1990, test: 390, scale: none}
reservoir: {units: 150, density: 0.3, weight: 0.2, input_scaling: 0.8}
trainer: {method: pso_reservoir, particles: 35, steps: 60, ridge: 1e-3}

models:
  PSO-ESN: {}
sweep:
  trainer.weights: [5, 10, 15, 20, 30]

published:
  paper: basterrech
  citation: >-
    Basterrech, Alba and Snášel, "An experimental analysis of the echo state network initialization using the
    particle swarm optimization"
  gains:
    - claim: Tuning 30 weights gives a lower training error than tuning 5 (Fig. 3)
      model: PSO-ESN
      at: {trainer.weights: 30}
      over: PSO-ESN
      over_at: {trainer.weights: 5}
      metric: train_mse
  assumed:
    data.inputs: Not given. The usual task shows the network s(t) alone.
    reservoir.weight: The swarm starts from unscaled W, whose range is given for the laser only.
    reservoir.input_scaling: Given for the laser only, and taken from there.
    trainer.ridge: Given for the laser only, and taken from there.
    task.washout: Given for the laser only, and taken from there.
    trainer.steps: No number of epochs is given. The text reads its Figure 3 at 60.
    trainer.inertia: Not given. The customary value.
    trainer.acceleration: Not given. The customary value.
    trainer.bound: Not given.

plots:
  figures:
    fig3_epochs:
      kind: history
      caption: "Fig. 3: training MSE by epoch, for each number of tuned weights, as the median over the trials."
