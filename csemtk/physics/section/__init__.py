"""Fields of dipoles over an earth that varies along a line and with depth (2.5-D).

Axes are x along strike, y along the line and z down. A Fourier transform in x leaves one 2-D
problem for each frequency and wavenumber, which the finite-element method solves, with spectral
elements (`elements`) and a sparse direct solver (`multifrontal`).
"""
