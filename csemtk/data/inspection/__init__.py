"""Looking at data before they are inverted."""
