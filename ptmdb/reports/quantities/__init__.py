"""Amounts of peptidoforms, sites and proteins in each sample, from MS1 or reporter ions."""
