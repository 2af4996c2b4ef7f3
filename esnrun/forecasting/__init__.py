"""`esnrun forecast`: forecasts past the end of one series or of many, with no hyperparameters to set."""
