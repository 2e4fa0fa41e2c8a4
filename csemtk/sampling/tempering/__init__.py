"""Parallel tempering: the ladder of temperatures, and the rule for swaps."""
