"""The tables of a report, and their formats: CSV, Markdown and LaTeX."""
