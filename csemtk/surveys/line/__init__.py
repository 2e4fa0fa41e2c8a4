"""A CSEM line as a row of layered columns, one under each common midpoint."""
