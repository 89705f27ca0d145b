"""Fitting a trained model to a cap, a person and a day."""
