"""Fitting the means of many outputs to their targets."""
