"""What burn-in finds for Hamiltonian Monte Carlo: a start, and the mass matrix."""
