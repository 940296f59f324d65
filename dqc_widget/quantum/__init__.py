"""Overlaps, basis, potential, Hamiltonian, evolution, stages, settling: arrays in and out."""
