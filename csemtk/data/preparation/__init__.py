"""From a table as it was read to the data that are inverted."""
