# The Lorenz system in a closed loop, for 3.6 Lyapunov times.
# The task and the step of Pathak and others (2017). Slight noise is added, since polynomials learn the clean
# system almost to rounding error.
data: {source: lorenz, step: 0.02, observation_noise: 0.01}
task: {kind: generate, washout: 200, train: 3000, validation: 200, test: 200}
metrics: test_nrmse
