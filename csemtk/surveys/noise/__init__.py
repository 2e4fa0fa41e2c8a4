"""Noise models: from residuals to a log-likelihood."""
