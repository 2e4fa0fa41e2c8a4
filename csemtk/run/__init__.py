"""Starting, following and resuming runs; many receivers; run files."""
