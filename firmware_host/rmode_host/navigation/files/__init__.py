"""Readers of a fix's files: stations, pseudoranges, corrections and the truth."""
