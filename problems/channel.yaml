# Equalising a nonlinear wireless channel at 16 dB.
# The channel of Jaeger and Haas (2004), with enough noise that 10,000 symbols show the error rate.
data: {source: channel, snr: 16}
task: {washout: 200, train: 8000, validation: 3000, test: 10000}
metrics: symbol_error
