"""Protocols, metrics, controls, statistics and benchmark grids."""

from eegzoo.evaluation.benchmarking.experiments import EXPERIMENTS
from eegzoo.evaluation.benchmarking.grid import benchmark
from eegzoo.evaluation.benchmarking.results import Benchmark
from eegzoo.evaluation.controls import Controls
from eegzoo.evaluation.crossval import CrossValidation, cross_validate, run_controls
from eegzoo.evaluation.estimator import EEGClassifier
from eegzoo.evaluation.metrics import Scores, information_transfer_rate, score
from eegzoo.evaluation.protocols import Fold, splits
from eegzoo.evaluation.scoring import evaluate
from eegzoo.evaluation.statistics import Comparison, compare

__all__ = [
    "EXPERIMENTS",
    "Benchmark",
    "Comparison",
    "Controls",
    "CrossValidation",
    "EEGClassifier",
    "Fold",
    "Scores",
    "benchmark",
    "compare",
    "cross_validate",
    "evaluate",
    "information_transfer_rate",
    "run_controls",
    "score",
    "splits",
]
