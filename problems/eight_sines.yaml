# Eight superimposed sines, continued for 300 steps.
# The frequencies and the test are those of Roeschies and Igel (2010). Noise is added, since a linear network
# continues the clean series to rounding error. With the noise, no NRMSE can be much below 0.01.
data: {source: mso, frequencies: [0.2, 0.311, 0.42, 0.51, 0.63, 0.74, 0.85, 0.97], observation_noise: 0.02}
task: {kind: generate, washout: 200, train: 2000, validation: 300, test: 300}
metrics: test_nrmse
