"""Magnetotelluric data over one layered column."""
