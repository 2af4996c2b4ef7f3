# Lorenz for as long as 64-bit data allows, by polynomials of the last value alone.
name: record_lorenz
trials: 20

data: {source: lorenz, step: 0.01, solver: taylor}
task: {kind: generate, washout: 0, train: 20000, test: 6000}
reservoir: {topology: none}
readout: {degree: [2, 3, 4, 5, 6, 7], increment: true}
trainer: {method: pinv, correct: true}

metrics: valid_time
