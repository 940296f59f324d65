"""Overlaps, basis, potential, Hamiltonian and evolution: arrays in, arrays out."""
