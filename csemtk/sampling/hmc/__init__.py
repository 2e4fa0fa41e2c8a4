"""Hamiltonian Monte Carlo (HMC): leapfrog trajectories and their metrics."""
