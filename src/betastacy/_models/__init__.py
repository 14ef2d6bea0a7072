"""Priors and posteriors: each takes data along the whole path, to draws."""
