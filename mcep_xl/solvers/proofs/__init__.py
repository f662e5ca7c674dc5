"""Proofs that need no solver: dynamic programming and enumeration over tabulated profits."""
