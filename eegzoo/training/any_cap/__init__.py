"""Models whose head reads fixed sites on the scalp, so that they can be fitted to any cap."""
