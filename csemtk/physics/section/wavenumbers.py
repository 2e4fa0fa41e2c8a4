"""The inverse Fourier transform along strike, from few wavenumbers.

A transformed field is smooth in t, where k = k0 sinh t. So it is sampled at even steps of t,
interpolated by a tapered sinc, and the interpolant is integrated against cos(kx) or sin(kx).
On the line itself, x = 0, that is the midpoint rule in t. Far off the line the field is a small
remainder of large oscillations, and the steps must be shorter.
"""

from typing import NamedTuple

import numpy as np

_TAPER = 2.2
"""The width of the Gaussian that tapers the sinc, in steps."""
_BEYOND = 14
"""Steps past the last wavenumber: over six widths of the taper, which has then died out."""
_SUBSTEP = 0.01
"""Of the integral over the interpolant, in t. It resolves cos(kx) up to the fade."""
_FADE = 130.0
"""The phase kx, in radians, at which the integrand is faded out. The interpolant holds nothing that
oscillates as fast."""


class Wavenumbers(NamedTuple):
    scale: float
    """k0, 1/m."""
    step: float
    nodes: int

    @property
    def k(self) -> np.ndarray:
        return self.scale * np.sinh(self.step * (np.arange(self.nodes) + 0.5))

    def weights(self, aside: np.ndarray, odd: np.ndarray, lasting: np.ndarray) -> np.ndarray:
        """(term, wavenumber), for (1 / pi) times the integral over k > 0.

        ``aside`` is x, m. ``odd`` fields go with the sine. A ``lasting`` field does not die out
        with k, since the two instruments are close in the section; it keeps its last value.
        """
        if not aside.any():
            t = self.step * (np.arange(self.nodes) + 0.5)
            return ~odd[:, None] * (self.scale * np.cosh(t) * self.step / np.pi)
        nodes = np.arange(self.nodes + 2 * _BEYOND) + 0.5
        t = np.arange(_SUBSTEP / 2, self.step * (self.nodes + _BEYOND), _SUBSTEP)
        direct, mirrored = (
            np.sinc(gap) * np.exp(-((gap / _TAPER) ** 2) / 2)
            for gap in (t[:, None] / self.step - nodes, t[:, None] / self.step + nodes)
        )
        k, width = self.scale * np.sinh(t), self.scale * np.cosh(t) * _SUBSTEP / np.pi
        result = np.empty((len(aside), len(nodes)))
        for parity, wave, sign in ((~odd, np.cos, 1), (odd, np.sin, -1)):
            distinct, place = np.unique(aside[parity], return_inverse=True)
            table = np.empty((len(distinct), len(nodes)))
            for start in range(0, len(distinct), 1000):
                phase = distinct[start : start + 1000, None] * k
                faded = wave(phase) * np.exp(-((phase / _FADE) ** 8)) * width
                table[start : start + 1000] = faded @ (direct + sign * mirrored)
            result[parity] = table[place]
        result[:, self.nodes - 1] += lasting * result[:, self.nodes :].sum(axis=1)
        return result[:, : self.nodes]


def highest_wavenumber(
    in_plane: np.ndarray, aside: np.ndarray, skin_depth: float, decay: float
) -> np.ndarray:
    """Beyond this, a pair's transform has fallen by exp(-decay), or the oscillation cancels it."""
    in_plane, aside = np.maximum(in_plane, 1e-3), np.maximum(np.abs(aside), 1e-3)
    decay = decay * (1 + np.minimum(aside / in_plane, 1))
    # exp(-r sqrt(k^2 + gamma^2)) at first falls like a Gaussian. Past 10 skin depths all is noise.
    skin_depths = np.minimum(in_plane / skin_depth, 10)
    return np.minimum(np.sqrt(decay * (decay + 2 * skin_depths)) / in_plane, 60 / aside)
