# Equalising a nonlinear wireless channel at 28 dB.
# The channel of Jaeger and Haas (2004). Symbol errors are too rare to rank by, so models are ranked by NRMSE.
data: {source: channel, snr: 28}
task: {washout: 200, train: 4000, test: 2000}
metrics: [test_nrmse, symbol_error]
