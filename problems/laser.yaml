# The Santa Fe laser, one step ahead.
# Set A of Weigend and Gershenfeld (1994) with its continuation. The split is ours: 6,000 rows, then the other 4,092.
data: {source: laser}
task: {washout: 200, train: 6000, validation: 2000}
metrics: test_nrmse
