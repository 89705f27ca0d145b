"""Complete models from parts: a bare network, a head of the user's, or a new head."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING

from eegzoo._files import PathLike
from eegzoo.calibration.kinds import kind_of
from eegzoo.data import Signature, Trials, signature_of
from eegzoo.data.input_checks import check_names
from eegzoo.data.preprocessing import Preprocessing
from eegzoo.data.reading import arguments
from eegzoo.data.reading.remembering import remember
from eegzoo.data.signature import signatures_in
from eegzoo.errors import InputError
from eegzoo.training.choices import opened

if TYPE_CHECKING:
    import keras

_NOTHING = Preprocessing(detrend=None, standardize=None)
_ORIGINAL = Preprocessing(detrend=None, standardize="sample")


def complete_model(
    network: keras.Model,
    trials: Trials | Signature | None = None,
    *,
    classes: Sequence[str] | None = None,
    preprocessing: Preprocessing | None = None,
) -> keras.Model:
    """Return a compiled, complete model with a copy of `network` and its weights.

    Args:
        network: A bare network that ends in a softmax, or a model built on a complete one's features.
            The latter keeps that model's channels, rate, window and preprocessing.
        trials: For a bare network: trials or MNE Epochs like those that it was trained on. They give the
            channels, rate, window and classes, and any scaling is fitted to them. Where there is nothing to
            fit, a `Signature` will do.
        classes: The names of the outputs, in order; by default the classes of `trials`.
        preprocessing: For a bare network: what its input needs. By default nothing, except that a converted
            checkpoint of the original code gets that code's scaling.
    """
    import keras

    from eegzoo.assembly import architectures, chain, cloning, preprocessing_steps, regrouping

    if not isinstance(network, keras.Model):
        raise InputError(f"complete_model expects a keras.Model, found {type(network).__name__}.")
    if not isinstance(preprocessing, Preprocessing | None):
        raise InputError(f"Expected eegzoo.Preprocessing(...), found {preprocessing!r}.")
    if not isinstance(trials, Signature | None):
        trials = arguments.check_trials(trials, "complete_model")
    if classes is None and trials is not None:
        classes = trials.classes
    if not classes:
        raise InputError("Name the network's outputs, in order, with classes=[...] or by labelled trials.")
    classes = tuple(check_names(classes, "classes"))
    if signatures_in(network):
        if preprocessing:
            raise InputError("This model has its preprocessing inside; leave out preprocessing=.")
        return chain.compiled(regrouping.regrouped(network, classes))
    if trials is None:
        raise InputError("A bare network needs trials, or a Signature, to give it channels, rate and window.")

    steps = preprocessing or (_ORIGINAL if hasattr(network, "_original_scaling") else _NOTHING)
    signature = dataclasses.replace(signature_of(trials), classes=classes)
    layers = preprocessing_steps.layers_for(steps, signature)
    body = architectures.adopt(network, *preprocessing_steps.output_shape(layers, signature), len(classes))
    record = {"model": network.name, "options": {}, "preprocessing": dataclasses.asdict(steps)}
    record |= {"own_network": True, "simulated": bool(getattr(trials, "simulated", False))}
    model = chain.assemble(signature, layers, cloning.clone(body), record)
    if isinstance(trials, Trials):
        chain.preprocess(remember(model, trials), trials, fit="all")
    elif any(layer.weights for layer in layers):
        raise InputError(
            "This preprocessing is fitted to trials: pass those that the network was trained on."
        )
    return chain.compiled(model)


def new_head(model: keras.Model | PathLike, classes: Sequence[str], *, seed: int = 0) -> keras.Model:
    """Return a compiled copy of `model` with an untrained head for these classes; all else is kept."""
    from eegzoo.assembly import chain

    kind, names = kind_of(opened(model)), tuple(check_names(classes, "classes"))
    if len(names) < 2:
        raise InputError(f"A head needs at least two classes, found {list(names)}.")
    return chain.compiled(kind.with_head(names, arguments.check_seed(seed)))
