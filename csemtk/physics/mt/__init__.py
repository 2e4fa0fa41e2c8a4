"""Magnetotelluric impedances."""
