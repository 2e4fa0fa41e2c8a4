"""What every posterior of resistivity shares: columns, marginals and tau."""
