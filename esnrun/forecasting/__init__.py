"""Forecasts past the end of one series or of many, with no settings to give."""
