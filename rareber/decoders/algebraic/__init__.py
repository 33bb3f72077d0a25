"""Correcting hard decisions: syndromes, Berlekamp-Massey, and a Chien search."""
