"""Sizes beyond which input is refused at once. All are far above real use."""

MAX_ROWS = 10_000_000
"""Rows of one data table, or of one block of a file."""

MAX_FILE_BYTES = 400 * MAX_ROWS
"""A file of data. A row of our own CSV takes up to 400 bytes."""

MAX_LINES = MAX_ROWS + MAX_ROWS // 10
"""Lines of a text file: its rows, and room for its lists of instruments."""

MAX_EDI_BYTES = 20_000_000
"""An EDI file. One with spectra at 100 frequencies takes 0.1 MB."""

MAX_TRACE_BYTES = 50_000_000
"""The file of a receiver function. One of 100 s at 100 Hz takes 0.04 MB as SAC."""

MAX_MODEL_BYTES = 400_000_000
"""The file of a model, a log or a horizon, and each file of an Obsidian project."""

MAX_POINTS = 5_000_000
"""Points of a horizon or a bathymetry: 3,000 square km at a spacing of 25 m."""

MAX_SURVEY_ROWS = 200_000
"""Rows of one survey. Its plan takes about 15 kB for each complex field."""

MAX_OUTLINE_BYTES = 20_000_000
"""The GeoJSON file of a prospect's outline. One of 10,000 vertices takes 0.5 MB."""

MAX_PROSPECTS = 8
"""Prospects of one prior. Each step moves one of them, and solves for all."""

MAX_SHEET_VALUES = 10_000_000
"""The nodes where prospects may lie, times the instruments and frequencies. Each takes about 200
bytes in every chain."""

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

MAX_FIELD_COLUMNS = 1_500
"""Columns of a random field. Their lateral covariance is a dense matrix."""

MAX_FIELD_VALUES = 40_000
"""Resistivities of a random field. Each is a column of the Jacobian."""

MAX_JACOBIAN = 100_000_000
"""Rows of a line times the resistivities of its random field. Each takes about 40 bytes."""
