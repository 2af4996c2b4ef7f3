# Lorenz in a closed loop, up to the precision of 64-bit data, from polynomials of the last value.
name: record_lorenz
trials: 20

data: {source: lorenz, step: 0.005, solver: taylor}
task: {kind: generate, washout: 0, train: 10000, test: 12000, scale: minmax}
reservoir: {topology: none}
readout: {degree: [2, 3, 4, 5, 6, 7, 8], increment: true}
trainer: {method: pinv, correct: true}

metrics: valid_time
