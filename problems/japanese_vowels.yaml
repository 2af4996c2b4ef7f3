# Japanese Vowels: which of nine speakers said each of 370 utterances.
# The split of Kudo, Toyama and Shimbo (1999): 270 training utterances.
data: {source: japanese_vowels}
task: {kind: classify, folds: 3, folding: blocked, intervals: 1}
metrics: accuracy
