"""Masses, enzymes and modifications."""
