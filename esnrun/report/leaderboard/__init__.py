"""Models against problems: who did what, their ranks, and the tables and sentences that follow."""
