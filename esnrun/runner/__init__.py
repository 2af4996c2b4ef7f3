"""From a config to stored trials: planning, hyperparameter search, and running trials in worker pools."""
