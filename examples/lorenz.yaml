# Three outputs in a closed loop: how long the Lorenz system can be followed, and whether its chaos is learnt.
name: lorenz
trials: 5

data: {source: lorenz, step: 0.02}
task: {kind: generate, train: 4000, test: 3000}
reservoir: {units: 200, spectral_radius: 0.4, feedback_scaling: 0.2, bias_scaling: 1}

# The true exponent is 0.018 a step. Chaos parts any run from its target in the end, so the test MSE says little.
metrics: [valid_time, lyapunov]
