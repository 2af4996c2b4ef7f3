data: {source: laser, length: 3000}
reservoir: {units: 100}
models:
  Ridge: {}
  Truncated:
    trainer: {method: truncated}
    search: {space: {trainer.cutoff: [1.0e-8, 1.0e-6, 1.0e-4, 1.0e-2, 0.5]}}
