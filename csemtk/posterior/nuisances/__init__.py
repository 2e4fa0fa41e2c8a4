"""The posteriors of the noise scale and of the instruments' errors."""
