"""The likelihood of prospects under a line: thin sheets, in a linearised 2.5-D background."""
