data: {source: narma}
reservoir: {units: 100}
models:
  ESN: {reservoir: {input_scaling: 0.05}}
  Sine ring: {reservoir: {topology: sine_ring}}
