"""The posterior of each kind of prior, and that of many soundings."""
