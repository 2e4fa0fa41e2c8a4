"""Chain actors, the swap coordinator and the driver of a run."""
