# Three outputs in a closed loop: the valid time on the Lorenz system, and the learnt Lyapunov exponent.
name: lorenz
trials: 5

data: {source: lorenz, step: 0.02}
task: {kind: generate, train: 4000, test: 3000}
reservoir: {units: 200, spectral_radius: 0.4, feedback_scaling: 0.2, bias_scaling: 1}

# The true exponent is 0.018 a step. Any chaotic run eventually leaves its target, so the test MSE says little.
metrics: [valid_time, lyapunov]
