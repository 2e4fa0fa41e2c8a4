"""A progress bar for a terminal, a log or a notebook."""

import sys
import warnings
from typing import Any

_LOG_SECONDS = 15.0
"""Between updates where each is a new line, so that a log stays short."""


def make_bar(**options: Any) -> Any:
    """A tqdm bar, which writes seldom where it cannot overwrite itself."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "IProgress not found")  # the text bar serves too
        from tqdm.auto import tqdm
    live = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(miniters=0, mininterval=0.2 if live else _LOG_SECONDS, **options)
