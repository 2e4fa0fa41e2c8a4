"""Derivatives of likelihoods, which several kinds of survey share."""
