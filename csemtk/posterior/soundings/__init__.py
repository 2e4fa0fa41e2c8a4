"""What stands behind `Soundings`: many runs, opened and summarised as one line."""
