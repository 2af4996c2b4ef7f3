data: {source: laser, length: 3000}
metrics:
  - worst_error: {share: 0.99}  # the first metric ranks the models
models:
  Small: {reservoir: {units: 30}}
  Large: {reservoir: {units: 100}}
