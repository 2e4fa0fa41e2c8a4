"""Places, and the domains that hold them: one column, a line, a map, or many soundings."""
