"""Figures for publication, by matplotlib, which is imported only with this folder."""
