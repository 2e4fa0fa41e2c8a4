"""Questions put to a stored ensemble."""
