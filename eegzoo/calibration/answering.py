"""A trained model of any kind as a plain function."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from eegzoo.data.unit_guard import trusted

Answerer = Callable[[np.ndarray], np.ndarray]


def answerer(model: Any) -> Answerer:
    """Return a function from checked microvolts to probabilities. It compiles nothing."""
    if not hasattr(model, "get_layer"):
        return trusted()(model.predict)
    from eegzoo.assembly import chain, preprocessing_steps

    preprocessing_steps.check_fitted(model.layers)
    answer = functools.partial(chain.in_chunks, model)
    # A wrapper may rescale the signal on its way in, so there the unit is checked again.
    return trusted()(answer) if chain.is_complete(model) else answer
