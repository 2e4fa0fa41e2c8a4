"""A sparse direct solver: multifrontal factorisation in nested-dissection order."""
