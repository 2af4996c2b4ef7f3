"""Reading the time of each row.

`detection` finds the time columns. `parsing` turns them into time stamps, using `dates` for text and `calendar` for
dates that are spread over several columns. `spacing` and `schedule` find the time step, and `timeline` sorts the rows.
"""
