"""Step 3, plan: from screened data and a recipe to the samples, the starting model and the stages of a fit."""
