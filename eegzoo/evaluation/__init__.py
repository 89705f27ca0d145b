"""Protocols, metrics, controls, statistics and benchmark grids."""

from eegzoo.evaluation.metrics import Scores, information_transfer_rate, score
from eegzoo.evaluation.scoring import evaluate

__all__ = ["Scores", "evaluate", "information_transfer_rate", "score"]
