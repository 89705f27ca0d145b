"""Public data sets, and a simulator."""

from eegzoo.datasets.loading import list_datasets, load
from eegzoo.datasets.simulator import simulate

__all__ = ["list_datasets", "load", "simulate"]
