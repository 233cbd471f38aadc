"""Step 4, solve: the loss, its compiled kernels, and the optimisers that take a plan to a solution."""
