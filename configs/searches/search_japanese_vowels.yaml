# The search that chose the hyperparameters of japanese_vowels, by cross-validation on the training sequences.
name: search_japanese_vowels
trials: 1
seed: 1

data: {source: japanese_vowels}
task: {kind: classify, folds: 6, folding: blocked}

models:
  few_large:  # the winner of a search over large reservoirs by Brier score, scored here on the same folds
    task: {intervals: 4}
    reservoir:
      {units: 200, ensemble: 4, spectral_radius: 1.324, leak_rate: 0.5011, input_scaling: 0.4262, bias_scaling: 1.602}
    search: {trials: 2, metric: misclassified, space: {trainer.ridge: [2.407]}}
  many_small:
    reservoir: {ensemble: 10}
    search:
      candidates: 40
      trials: 2
      metric: misclassified
      space:
        task.intervals: [3, 4]
        reservoir.units: {low: 8, high: 50, log: true}
        reservoir.spectral_radius: {low: 0.1, high: 1.1}
        reservoir.leak_rate: {low: 0.1, high: 0.6, log: true}
        reservoir.input_scaling: {low: 0.1, high: 0.5, log: true}
        reservoir.bias_scaling: {low: 0.5, high: 1.8}
        trainer.ridge: {low: 0.003, high: 3, log: true}
