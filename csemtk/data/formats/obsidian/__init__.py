"""Projects of the Obsidian program, version 0.1.2."""
