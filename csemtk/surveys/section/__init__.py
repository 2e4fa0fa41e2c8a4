"""A CSEM line under 2.5-D physics."""
