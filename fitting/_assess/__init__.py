"""Step 5, assess: a solution's predictions, errors, uncertainty and soundness."""
