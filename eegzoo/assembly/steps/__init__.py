"""Keras steps under XLA. Each is traced, and all that trace to one graph share its compiled program."""
