data: {source: logistic, r: 3.9}
task: {horizon: 2, train: 1000}
models:
  ESN: {reservoir: {units: 100}}
  Linear: {trainer: {method: linear}, task: {lags: 10}}
