"""The step after a fit: train a learned factor on the current, and keep it only if it helps on sizes left out."""
