"""Turning other engines' results into searches of a store."""
