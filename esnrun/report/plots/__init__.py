"""The figures of a report. `kinds` lists the plots that a config can ask for, and `canvas` defines their style."""
