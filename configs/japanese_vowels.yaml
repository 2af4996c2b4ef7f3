# Japanese Vowels: which of nine speakers said each of 370 test utterances.
# The hyperparameters are the winner of search_japanese_vowels, which sees the 270 training utterances alone.
name: japanese_vowels
trials: 20

data: {source: japanese_vowels}

task:
  kind: classify
  intervals: 4  # the readout sees the mean state of each quarter of an utterance

reservoir:
  units: 41
  ensemble: 20  # the search uses 10, for speed
  spectral_radius: 0.1434
  leak_rate: 0.5795
  input_scaling: 0.2908
  bias_scaling: 0.8921

trainer: {method: ridge, ridge: 1.503}

metrics: misclassified
