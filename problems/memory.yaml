# Recalling white noise from 5 to 295 steps ago.
# The memory task of Jaeger (2002), at every tenth delay. The capacity is about 300 (1 - NMSE).
data:
  source: uniform
  delays: [5, 15, 25, 35, 45, 55, 65, 75, 85, 95, 105, 115, 125, 135, 145, 155, 165, 175, 185, 195, 205, 215, 225, 235,
    245, 255, 265, 275, 285, 295]
task: {washout: 300, train: 4000, test: 1000}
metrics: test_nmse
