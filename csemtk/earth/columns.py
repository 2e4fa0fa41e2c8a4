"""The column at a distance, as compiled code asks a section for it.

A *cutter* is a prior's named tuple of constants and working arrays. It must implement `column_at`.
The other functions have defaults, or serve only a prior with informed moves. For each state,
`prepare_columns` is called first, and then `column_at` for any distances in any order.
"""

from typing import Any, NamedTuple

import numpy as np

from csemtk._compile import compiled, generic, implements


class Layering(NamedTuple):
    """Room for one column. The last layer in use goes on below."""

    top: np.ndarray
    """Of each layer, m below sea level, increasing. The first is the seafloor."""
    values: np.ndarray
    """log10 resistivity as (direction, layer): vertical, then horizontal if anisotropic."""


class ColumnSource(NamedTuple):
    """A cutter, and what its caller must know."""

    cutter: Any
    most_layers: int
    memory: int = 0
    """The entries of each chain's state that the cutter may keep notes in."""
    usual_layers: float | None = None
    changed_share: float = 1.0
    """The layers of a column, by default the most, and the share of the columns that a step
    changes. Both are rough: they only set how many steps run between swaps."""

    def layering(self, anisotropic: bool) -> Layering:
        return Layering(np.zeros(self.most_layers), np.zeros((1 + anisotropic, self.most_layers)))


@generic
def column_at(  # type: ignore[empty-body]
    cutter: Any, state: np.ndarray, distance: float, seafloor: float, column: Layering
) -> int:
    """Write the layers under a distance into ``column``, and return their count."""


@generic
def prepare_columns(cutter: Any, state: np.ndarray, memory_at: int) -> int:  # type: ignore[empty-body]
    """Do the work that all the columns of a state share. The result goes to `may_differ`.

    The cutter's memory begins at ``state[memory_at]``. It is NaN at first; later it holds what
    this function left there when the columns were last brought up to date.
    """


@generic
def column_note(cutter: Any, layers: int) -> float:  # type: ignore[empty-body]
    """A number about the column that was just cut, which `may_differ` gets back next time."""


@generic
def may_differ(cutter: Any, prepared: int, distance: float, note: float) -> bool:  # type: ignore[empty-body]
    """False only if the column is surely as it was. Then it is not even cut. At first the note
    is NaN. A column that is cut and found the same costs no physics either way.
    """


@implements(prepare_columns, object)
def _prepare_nothing(cutter: Any, state: np.ndarray, memory_at: int) -> int:
    return 0


@implements(column_note, object)
def _note_nothing(cutter: Any, layers: int) -> float:
    return 0.0


@implements(may_differ, object)
def _always_differs(cutter: Any, prepared: int, distance: float, note: float) -> bool:
    return True


FACES = -1
"""In place of a direction: the parameter moves the top and the base of a layer."""


class ColumnDerivatives(NamedTuple):
    """How a column changes with some parameters. Each acts on one layer, and is listed once."""

    parameter: np.ndarray
    """Its place among those that the move has listed."""
    layer: np.ndarray
    direction: np.ndarray
    """That of the value which it changes, or `FACES` if it moves the layer's top and base."""
    by_value: np.ndarray
    by_top: np.ndarray
    by_base: np.ndarray


@generic
def prepare_derivatives(cutter: Any, state: np.ndarray, entries: np.ndarray, size: int) -> None:
    """In place of `prepare_columns`, for a move that has listed ``size`` entries of the state."""


@generic
def column_derivatives(  # type: ignore[empty-body]
    cutter: Any, distance: float, layers: int, derivatives: ColumnDerivatives
) -> int:
    """Write the derivatives of the column that was just cut, and return their count."""


@compiled
def cut_states(
    cutter: Any,
    states: np.ndarray,
    state: np.ndarray,
    distances: np.ndarray,
    seafloors: np.ndarray,
    column: Layering,
    tops: np.ndarray,
    values: np.ndarray,
) -> None:
    """Fill ``tops`` (distance, sample, layer) and ``values`` (distance, sample, direction, layer).

    ``state`` is room for one of ``states`` and the cutter's memory.
    """
    size = states.shape[1]
    for sample in range(len(states)):
        for i in range(len(state)):
            state[i] = states[sample, i] if i < size else np.nan
        prepare_columns(cutter, state, size)
        for at in range(len(distances)):
            for layer in range(column_at(cutter, state, distances[at], seafloors[at], column)):
                tops[at, sample, layer] = column.top[layer]
                for direction in range(len(column.values)):
                    values[at, sample, direction, layer] = column.values[direction, layer]
