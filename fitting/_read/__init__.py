"""Measured data: the dataset type and its readers."""
