"""Hamiltonian Monte Carlo: leapfrog trajectories and their metrics."""
