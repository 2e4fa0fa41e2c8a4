"""Sizes beyond which input is refused at once. All are far above real use."""

MAX_ROWS = 10_000_000
"""Rows of one data table, or of one block of a file."""

MAX_SURVEY_ROWS = 200_000
"""Rows of one survey. Its plan takes about 15 kB for each complex field."""

MAX_INTERFACES = 1_000
"""Interfaces of a layered model or prior."""

MAX_CELLS = 1_000
"""Cells of a Voronoi model or prior."""

MAX_COLUMNS = 5_000
"""Common-midpoint columns of a line."""

MAX_CHAINS = 16_384
"""Chains of one run: ladders times temperatures."""

MAX_TEMPERATURES = 256
"""Temperatures of one ladder."""

MAX_PARAMETERS = 2_000
"""Parameters of a vector."""

MAX_STEPS = 10**12
"""Steps of one chain."""

MAX_UNKNOWNS = 2_000_000
"""Unknowns of the fine mesh of a 2.5-D survey. Each takes about 5 kB."""

MAX_FIELD_COLUMNS, MAX_FIELD_VALUES = 1_500, 40_000
"""Columns and resistivities of a random field."""

MAX_JACOBIAN = 100_000_000
"""Rows of a line times the resistivities of its random field. Each takes about 40 bytes."""
