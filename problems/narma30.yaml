# NARMA-30, from its input alone.
# The system as in Schrauwen and others (2008), with the sizes of narma10.
data: {source: narma, order: 30}
task: {washout: 200, train: 4000, test: 2000}
metrics: test_nrmse
