"""Builds the manual as a web site: ``make site``."""
