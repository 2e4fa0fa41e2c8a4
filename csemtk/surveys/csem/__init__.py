"""CSEM data over one layered column, and what every CSEM survey shares."""
