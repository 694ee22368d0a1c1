"""Quantities: MS1 features and reporter ions, and from those the amounts in each sample."""
