"""A section as a bounded Gaussian random field."""
