data: {source: narma}
reservoir: {units: 100, input_scaling: 0.05}
models:
  Random: {}
  Small world: {reservoir: {topology: small_world}}
sweep: {reservoir.rewire: [0, 0.1, 0.5]}
