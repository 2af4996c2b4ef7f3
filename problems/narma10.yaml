# NARMA-10, from its input alone.
# The system of Atiya and Parlos (2000), as a test of reservoirs after Jaeger (2003). The sizes are ours.
data: {source: narma, order: 10}
task: {washout: 200, train: 4000, test: 2000}
metrics: test_nrmse
