"""Figures of scores and training, and the benchmark's report."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eegzoo.report.figures import plot_confusion, plot_learning_curves, plot_roc

__all__ = ["plot_confusion", "plot_learning_curves", "plot_roc"]


def __getattr__(name: str) -> Any:
    if name in __all__:  # on first use, so that writing a table does not load Matplotlib
        from eegzoo.report import figures

        return getattr(figures, name)
    raise AttributeError(f"module 'eegzoo.report' has no attribute {name!r}")
