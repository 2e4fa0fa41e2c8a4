"""csemx bundles."""
