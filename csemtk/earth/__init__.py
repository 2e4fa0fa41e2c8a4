"""Earth models, their priors and their moves."""
