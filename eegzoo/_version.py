__version__ = "0.1.0"
"""The version of this release."""

# The version of the .keras files that this release writes, and the newest that it reads.
MODEL_FORMAT = 3
