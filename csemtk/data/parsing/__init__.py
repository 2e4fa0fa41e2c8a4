"""From bytes to text, keys and numbers, for every format."""
