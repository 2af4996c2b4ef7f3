# Mackey-Glass with τ 17, 84 steps ahead in a closed loop.
# The protocol of Jaeger (2001): 1,000 steps of washout, 2,000 fitted, and 50 fresh test sequences.
data: {source: mackey_glass, tau: 17, transform: tanh_shift}
task: {kind: generate, washout: 1000, train: 3000, validation: 200, test: 200}
metrics: nrmse84
