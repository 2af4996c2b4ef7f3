# Each way to connect a reservoir, on a task that needs memory.
name: topologies
trials: 5

data: {source: narma, order: 10}
task: {train: 2000, test: 500}
reservoir: {units: 100, input_scaling: 0.05, bias_scaling: 0.2}

models:
  random: {}  # each unit feeds 10 others
  dense normal:
    reservoir: {density: 1, distribution: normal}
  sparse two-valued:
    reservoir: {links: 3, distribution: two_valued}
  orthogonal:
    reservoir: {topology: orthogonal}
  cycle:
    reservoir: {topology: cycle}
  cycle with jumps:
    reservoir: {topology: cycle_jumps, jump: 7}
  delay line:
    reservoir: {topology: delay_line, weight: 0.9}  # it has no spectral radius to scale
  delay line with feedback:
    reservoir: {topology: delay_line_feedback}

metrics: [test_nmse, memory_capacity]
