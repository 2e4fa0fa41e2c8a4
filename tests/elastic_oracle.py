"""A receiver function from the equations of motion as they stand, for comparison.

It shares nothing with the kernel: complex matrices, numerical eigenvectors and NumPy's FFT.
"""

import numpy as np


def _system(vs, vp_vs, p):
    """d/dz (u, w, shear, normal) = -i omega A (...), with the tractions over -i omega. In km."""
    vp = vs * vp_vs
    rho = 2.35 + 0.036 * (vp - 3) ** 2
    mu, stiff = rho * vs**2, rho * vp**2
    share = 1 - 2 * mu / stiff
    shear = rho - p * p * stiff * (1 - share**2)
    rows = [
        [0, -p, 1 / mu, 0],
        [-p * share, 0, 0, 1 / stiff],
        [shear, 0, 0, -p * share],
        [0, rho, -p, 0],
    ]
    slowness, waves = np.linalg.eig(rows)
    order = np.argsort(slowness)  # upgoing S and P, then downgoing P and S
    return slowness[order], waves[:, order]


def surface_motion(model, omega, ray_parameter, vp_vs):
    """Radial and upward, for an incident P of some fixed size."""
    down = np.tile(np.eye(4, 2, dtype=complex), (len(omega), 1, 1))
    systems = [_system(vs / 1000, vp_vs, ray_parameter * 1000) for vs in model.vs]
    thickness = np.diff(model.interfaces, prepend=0) / 1000
    for h, (slowness, waves) in zip(thickness, systems[:-1], strict=True):
        phase = np.exp(-1j * omega[:, None] * slowness * h)[:, :, None]
        down = waves @ (phase * (np.linalg.inv(waves) @ down))
    upgoing = (np.linalg.inv(systems[-1][1]) @ down)[:, :2]
    radial, downward = np.linalg.inv(upgoing)[:, :, 1].T
    return radial, -downward


def receiver_function(model, ray_parameter, gaussian_width=2.5, water_level=1e-4, vp_vs=1.73):
    """At 25 Hz from -5 to 20 s, with 1,024 points."""
    omega = 2 * np.pi * np.fft.rfftfreq(1024, 0.04)
    radial, vertical = surface_motion(model, omega, ray_parameter, vp_vs)
    power = np.abs(vertical) ** 2
    gain = np.exp(-((omega / gaussian_width) ** 2) / 4)
    gain /= np.maximum(power, water_level * power.max())
    trace = np.fft.irfft(radial * vertical.conj() * gain * np.exp(-5j * omega))
    return trace[:626] / np.fft.irfft(power * gain)[0]
