# Internet traffic, five minutes ahead. Needs `esnrun data get traffic`.
# The series of Cortez and others (2012), split as by Basterrech, Alba and Snášel (2014).
data: {source: traffic}
task: {washout: 200, train: 9848, test: 4923}
metrics: test_nrmse
