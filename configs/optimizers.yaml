# Every optimiser at a budget of 600 evaluations, on the four data sets of Basterrech, Alba and Snášel.
# It needs the traffic data (`esnrun data get traffic`), and takes about 40 CPU minutes.
name: optimizers
trials: 12

# The tasks of the configs laser, narma10, narma30 and traffic.
problems:
  laser:
    data: {source: laser, length: 1000, transform: minmax}
    task: {washout: 30, train: 499, test: 500, scale: none}
  narma10:
    data: {source: narma, order: 10, inputs: s, transform: minmax, fresh: false}
    task: {washout: 30, train: 1990, test: 390, scale: none}
  narma30:
    data: {source: narma, order: 30, constants: [0.2, 0.04, 1.5, 0.001], inputs: s, transform: minmax, fresh: false}
    task: {washout: 30, train: 2772, test: 1428, scale: none}
  traffic:
    data: {source: traffic, transform: minmax}
    task: {lags: 7, washout: 30, train: 9848, test: 4923, scale: none}

reservoir: {units: 50, density: 0.3, spectral_radius: 0.9, input_scaling: 0.8}
trainer: {ridge: 1e-3}

# The paper's reservoir sizes, and its numbers of tuned weights.
models:
  ESN:
    problems: &sizes
      narma10: {reservoir: &narma10 {units: 150, weight: 0.2}}
      narma30: {reservoir: &narma30 {units: 200, weight: 0.2}}
  PSO:
    trainer: &tuned {method: tuned_reservoir, optimizer: pso, evaluations: 600}
    problems: &some_weights
      laser: {trainer: {weights: 5}}
      narma10: {reservoir: *narma10, trainer: {weights: 30}}
      narma30: {reservoir: *narma30, trainer: {weights: 40}}
      traffic: {trainer: {weights: 10}}
  CMA-ES: {trainer: {<<: *tuned, optimizer: cmaes}, problems: *some_weights}
  DE: {trainer: {<<: *tuned, optimizer: de}, problems: *some_weights}
  Random: {trainer: {<<: *tuned, optimizer: random}, problems: *some_weights}
  L-BFGS: {trainer: {<<: *tuned, optimizer: lbfgs}, problems: *some_weights}
  L-BFGS, all weights: {trainer: {<<: *tuned, optimizer: lbfgs, weights: all}, problems: *sizes}
  Hyperparameters:  # the same budget on the global scalings, with a search of its own for each trial
    problems: *sizes
    search:
      method: cmaes
      candidates: 600
      trials: 1
      repeats: 12
      space:
        reservoir.spectral_radius: {low: 0.05, high: 1.5}
        reservoir.input_scaling: {low: 0.01, high: 3, log: true}
        reservoir.bias_scaling: {low: 0.01, high: 3, log: true}
        reservoir.leak_rate: {low: 0.1, high: 1}
