"""Compiled forward kernels and their plans. Arrays in, arrays out."""
