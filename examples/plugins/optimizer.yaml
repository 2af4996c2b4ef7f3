data: {source: narma, order: 10}
task: {train: 600, test: 300}
reservoir: {units: 30}
trainer: {method: tuned_reservoir, weights: 10, evaluations: 200}
models:
  Swarm: {trainer: {optimizer: pso}}
  Random: {trainer: {optimizer: random}}
  Mine: {trainer: {optimizer: hill_climber}}
