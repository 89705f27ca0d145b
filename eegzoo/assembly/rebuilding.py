"""A trained model for other classes, channels or windows, and the weights that fine-tuning changes."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import keras

from eegzoo import _internals
from eegzoo.assembly import architectures, chain, cloning
from eegzoo.assembly.features import encoder
from eegzoo.assembly.heads import head_of
from eegzoo.data import Signature, signature_of
from eegzoo.data.class_names import match_classes
from eegzoo.data.preprocessing import Preprocessing
from eegzoo.errors import InputError
from eegzoo.layers import ElectrodeRanking, FeatureMapRanking
from eegzoo.models import create_model


def rebuild(
    model: keras.Model, new: Signature, seed: int, /, *, head: bool = False, **changes: Any
) -> tuple[keras.Model, set[int]]:
    """Return the model for another signature, and the positions of its network's new weights.

    The head is new with `head`, or if there is a class that it did not know under any name.
    """
    old, source = signature_of(model), model.get_layer("network")
    record = {**chain.about(model), **changes}
    same_input = replace(new, classes=old.classes) == old
    if not record.get("own_network"):
        rebuilt, fresh = _from_the_zoo(
            model, new, seed, record, same_input, head or new.classes != old.classes
        )
        network = rebuilt.get_layer("network")
    elif same_input:
        network = _with_dense_head(source, len(new.classes), seed)
        fresh = _positions(network, [head_of(network)])
    else:
        raise InputError(
            "A network of your own cannot be rebuilt for other channels or another window. Cut the "
            'trials with like=model, use missing="interpolate" or "place", or train it anew.'
        )
    if not head and new.classes != old.classes:
        fresh -= _carry_head(source, network, match_classes(new.classes, old.classes))
    if same_input:
        steps = [cloning.clone_layer(layer) for layer in chain.steps_of(model)]
        rebuilt = chain.assemble(new, steps, network, record)
    return rebuilt, fresh


def _from_the_zoo(
    model: keras.Model, new: Signature, seed: int, record: dict[str, Any], same_input: bool, head: bool
) -> tuple[keras.Model, set[int]]:
    """Build the architecture again, with the weights that still fit. For the same input, only its network."""
    old, source = signature_of(model), model.get_layer("network")
    name, options, steps = record["model"], record["options"], Preprocessing(**record["preprocessing"])
    if name == "mcnn" and "hidden0_norm" not in {layer.name for layer in source.layers}:
        record["options"] = options = {**options, "normalize": False}  # stored before that was an option
    if same_input:
        new, steps = (
            replace(chain.network_view(model), classes=new.classes),
            Preprocessing(detrend=None, standardize=None),
        )
    rebuilt = chain.build(name, new, steps, options, seed, **record)
    network = rebuilt.get_layer("network")
    fresh = _resized(source, network) | (_positions(network, [head_of(network)]) if head else set())
    if not same_input and new.channels != old.channels:
        # Shapes cannot tell when the two montages are equally large, so ask a network of another size.
        sizes = (3 * len(old.channels) + 3, source.input_shape[2], len(old.classes))
        fresh |= _resized(source, create_model(name, *sizes, **options))
    cloning.carry_settings(source, network)
    for i, (target, weight) in enumerate(zip(network.weights, source.weights, strict=True)):
        if i not in fresh:
            target.assign(weight)
    _thaw(network, fresh)
    return rebuilt, fresh


def _carry_head(source: keras.Model, network: keras.Model, columns: list[Any]) -> set[int]:
    """Give a head the source's weights for the same classes, if it has them all; return their positions."""
    old, new = (head_of(each).weights for each in (source, network))
    if None in columns or [w.shape[:-1] for w in old] != [w.shape[:-1] for w in new]:
        return set()
    if {w.shape[-1] for w in old} != {source.output_shape[-1]}:  # the classes are not its last axis
        return set()
    for known, target in zip(old, new, strict=True):
        target.assign(known.numpy()[..., columns])
    return _positions(network, [head_of(network)])


def learning(network: keras.Model, strategy: str) -> set[int]:
    """Return the positions of the weights that `strategy` trains."""
    if strategy == "all":
        return set(range(len(network.weights)))
    kinds = {
        "head": (),
        "electrode-ranking": ElectrodeRanking,
        "ranking": (ElectrodeRanking, FeatureMapRanking),
    }
    gates = [layer for layer in _internals.sublayers(network) if isinstance(layer, kinds[strategy])]  # type: ignore[arg-type]
    if strategy != "head" and not gates:
        raise InputError(
            f"The strategy {strategy!r} trains the ranking layers of se-eegnet, and this model has none. "
            'Use "all" or "head".'
        )
    return _positions(network, [head_of(network), *gates])


def _with_dense_head(network: keras.Model, n_classes: int, seed: int) -> keras.Model:
    if (body := encoder(cloning.clone(network))) is None or len(body.outputs[0].shape) != 2:
        raise InputError(
            'A new head needs a layer called "features" or a last dense layer, with one row for each trial. '
            "Add a head yourself, then call eegzoo.complete_model(model, classes=[...])."
        )
    taken = {layer.name for layer in body.layers}
    name = None if "head" in taken else "head"
    with architectures.seeded(seed):
        head = keras.layers.Dense(n_classes, "softmax", name=name, dtype="float32")
    return keras.Model(body.inputs[0], head(body.outputs[0]))


def _thaw(network: keras.Model, fresh: set[int]) -> None:
    """Let new weights learn, and leave all others as frozen as they are."""
    flags = [weight.trainable or i in fresh for i, weight in enumerate(network.weights)]
    layers = _internals.sublayers(network)
    wanted = [layer.trainable or bool(_positions(network, [layer]) & fresh) for layer in layers]
    for part, flag in zip((*layers, *network.weights), (*wanted, *flags), strict=True):
        part.trainable = flag


def _resized(first: keras.Model, second: keras.Model) -> set[int]:
    pairs = zip(first.weights, second.weights, strict=True)
    return {i for i, (one, other) in enumerate(pairs) if one.shape != other.shape}


def _positions(network: keras.Model, layers: list[keras.Layer]) -> set[int]:
    chosen = {id(weight) for layer in layers for weight in layer.weights}
    return {i for i, weight in enumerate(network.weights) if id(weight) in chosen}
