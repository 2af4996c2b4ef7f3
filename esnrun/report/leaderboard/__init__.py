"""The comparison of models over several problems: their scores, ranks and budgets."""
