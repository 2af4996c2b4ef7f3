# The noisy Hénon map, one step ahead.
# After Rodan and Tiňo (2011). Here noise of 0.05 is on the input, and the target is the clean value.
data: {source: henon, observation_noise: 0.05, inputs: y, target: y_clean}
task: {washout: 200, train: 4000, test: 2000}
metrics: test_nrmse
