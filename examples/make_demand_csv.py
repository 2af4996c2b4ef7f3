"""Write demand.csv, the tutorial's synthetic data: 120 days of a building's hourly electricity demand."""

import numpy as np
import pandas as pd

HOURS = 120 * 24
COMFORTABLE = 17  # °C: the building is heated below this temperature, and cooled above it

rng = np.random.default_rng(0)
time = pd.date_range("2024-03-01", periods=HOURS, freq="h")
daily_cycle = np.sin(2 * np.pi * (time.hour.to_numpy() - 9) / 24)
weather = pd.Series(rng.normal(0, 25, HOURS)).ewm(halflife=12, adjust=False).mean()
temperature = COMFORTABLE + 5 * daily_cycle + weather

# Demand depends nonlinearly on past temperatures, because the building warms up and cools down slowly.
indoors = temperature.ewm(halflife=3).mean()
demand = 50 + 8 * daily_cycle + 4 * abs(indoors - COMFORTABLE) + rng.normal(0, 2, HOURS)

table = pd.DataFrame({"time": time, "temperature": temperature, "demand": demand})
table.to_csv("demand.csv", index=False, float_format="%.1f")
print(f"Wrote demand.csv with {len(table):,} rows.")
