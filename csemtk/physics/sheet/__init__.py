"""Fields of thin resistors of finite size in a layered earth: a thin-sheet integral equation.

`spectra` holds the layered earth in wavenumber, `incident` the instruments' fields at a sheet,
`lattice` the nodes and the convolution, `tables` their dependence on depth and thickness,
`coupling` what passes between two sheets, `solver` the equation, and `symmetric` its linear
algebra.
"""
