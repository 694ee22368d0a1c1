"""Joining stores."""
