"""Fields of dipoles over a layered, anisotropic earth (1-D), by Hankel transforms."""
