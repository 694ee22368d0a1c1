"""The exact second stage: from candidate peptides to scored peptidoforms with their sites."""
