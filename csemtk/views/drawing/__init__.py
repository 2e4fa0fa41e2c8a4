"""The axes, colours, marks and overlays from which plots are made."""
