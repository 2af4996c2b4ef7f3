"""The largest sizes that esnrun accepts. The manual lists them for users."""

CONFIG_BYTES = 1_000_000
CONFIG_DEPTH = 20
CONFIG_VALUES = 200_000  # after aliases are expanded
UNITS = 50_000
LAG_STEPS = 100_000  # the longest lag, in steps
STEPS = 100_000_000
CONFIGURATIONS = 100_000  # models times sweep combinations
TRIALS = 1_000_000  # in one run
FILE_BYTES = 2 * 2**30  # a data file, after decompression
NETWORK_BYTES = 2 * 2**30  # the arrays of a saved network, after decompression
