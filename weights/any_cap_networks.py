"""Train and publish the networks for any cap: `python -m weights.any_cap_networks --path DIR --out FOLDER`.

It takes every PhysioNet subject in DIR, or downloads all sound ones. A few thousand noisy labels teach a
network less than they teach a linear model with strong priors, so each network learns mostly from the answers
of `--teacher`, on random caps. With more subjects, first train that again with `weights.any_cap`.
"""

from __future__ import annotations

import argparse
import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import keras
import numpy as np
from scipy import special

import eegzoo
from eegzoo import _internals
from eegzoo.assembly import chain
from eegzoo.data import Trials
from eegzoo.data.channels import mirror_indices
from weights import common
from weights.publish import Publisher
from weights.random_caps import NATIVE_RATE, STEPS, VIEW, Lessons, on_sites

SEED, BATCH = 0, 32
RECIPE: dict[str, Any] = {
    "name": "distilled",
    "learning_rate": 5e-3,
    "labels": 0.15,
    "sharpness": 1.5,
    "parts": 0.15,
    "dropout": 0.5,
}
LENGTHS = {"atcnet": 6000, "mbeegse": 6000, "frnet": 2500, "se-eegnet": 6000}
# With its usual pool, ATCNet's windows would hold one step of 280 samples, and leave nothing to attend to.
OPTIONS: dict[str, dict[str, Any]] = {"atcnet": {"pool": 3}, "frnet": {"exact": True}}
_SUMMARY = (
    "Left against right hand, for any cap with electrodes over both motor areas: 0.5 to 4 s at 8-30 Hz, "
    "placed on 19 sites. Call adapt or finetune with the person's trials first, or give it to a Learner."
)
_PROTOCOL = (
    "Six people of BCI IV-2b, who were not trained on: adapt on the first 40 trials of day 3, without "
    "labels; days 4 and 5 are scored. The recipe was chosen on days 1 to 3."
)


def batches(
    lessons: Lessons, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, tuple[np.ndarray, ...]]]:
    """Yield examples, half mirrored and half upside down, with soft labels and the teacher's parts."""
    right = special.expit(RECIPE["sharpness"] * lessons.sides.sum(axis=(1, 2)))
    right += RECIPE["labels"] * (lessons.y >= 0) * (lessons.y - right)
    sides = np.c_[lessons.sides.sum(axis=1), lessons.sides.sum(axis=2)]
    sides, powers = sides / sides.std(axis=0), lessons.powers / lessons.powers.std(axis=0)
    mirrored, flip = mirror_indices(VIEW.channels), np.repeat([-1, 1], BATCH // 2)[:, None]
    while True:
        rows = rng.integers(len(right), size=BATCH)
        x = lessons.x[rows].astype("float32") * rng.choice(np.array([-1, 1], "float32"), (BATCH, 1, 1))
        x[: BATCH // 2] = x[: BATCH // 2, mirrored]
        soft = 0.5 + flip * (right[rows, None] - 0.5) * (-1, 1)
        yield x, (soft.astype("float32"), np.c_[flip * sides[rows], powers[rows]].astype("float32"))


def trained(name: str, lessons: Lessons, steps: int) -> list[np.ndarray]:
    """Return a network's weights. A second head must tell each band's and time's part from its features.

    That keeps them apart in the features, where a `Learner` can weigh them for a person.
    """
    keras.utils.set_random_seed(SEED)
    network = new_model(name).get_layer("network")
    for layer in _internals.leaves(network):
        if isinstance(layer, keras.layers.BatchNormalization):
            layer.momentum = 0.95
        if isinstance(layer, keras.layers.Dropout):
            layer.rate *= RECIPE["dropout"]
    for weight in network.weights:  # the teacher does what the penalties are for
        weight.regularizer = None
    source = batches(lessons, np.random.default_rng(SEED))
    parts = keras.layers.Dense(next(source)[1][1].shape[1])(network.get_layer("features").output)
    both = keras.Model(network.input, (network.output, parts))
    schedule = keras.optimizers.schedules.CosineDecay(
        0.0, steps, warmup_target=RECIPE["learning_rate"], warmup_steps=100
    )
    losses = ["categorical_crossentropy", keras.losses.Huber()]
    both.compile(
        keras.optimizers.Adam(schedule), losses, loss_weights=[1, 2 * RECIPE["parts"]], jit_compile=True
    )
    both.fit(source, steps_per_epoch=-(-steps // 10), epochs=10, verbose=2, shuffle=False)
    return network.get_weights()


def new_model(name: str) -> keras.Model:
    """Return the untrained network on its sites, with no preprocessing."""
    nothing = eegzoo.Preprocessing(detrend=None, standardize=None)
    return chain.build(
        name, VIEW, nothing, OPTIONS.get(name, {}), SEED, recipe=RECIPE["name"], simulated=False
    )


def preset(name: str, weights: list[np.ndarray], trials: Trials) -> keras.Model:
    """Return the complete model. Until it is adapted it has the trials' cap and average alignment."""
    bare = new_model(name)
    (network := bare.get_layer("network")).set_weights(weights)
    view = {**dataclasses.replace(VIEW, classes=()).to_dict(), "native_rate": NATIVE_RATE}
    about = {**chain.about(bare), "preprocessing": dataclasses.asdict(STEPS), "placed": view, "any_cap": True}
    model = chain.assemble(trials.signature, on_sites(trials), network, about)
    chain.preprocess(model, trials, fit="all")
    return model


def measured(model: keras.Model, folder: Path) -> dict[str, Any]:
    """Score a preset by `_PROTOCOL`."""
    correct = total = 0
    for trials in map(eegzoo.read, sorted(folder.glob("B0?.npz"))):
        adapted = eegzoo.adapt(model, trials[trials.run == 3][:40].replace(y=None))
        correct += common.count_correct(adapted, later := trials[trials.run > 3])
        total += len(later)
    return {"accuracy": correct / total, "correct": correct, "n_trials": total}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--path", type=Path, help="a local copy of PhysioNet")
    parser.add_argument("--out", type=Path, required=True, help="the folder of presets to add to")
    parser.add_argument(
        "--score", type=Path, help="a folder with B01.npz and so on of BCI IV-2b, for the cards"
    )
    parser.add_argument("--teacher", default="motor-imagery", help="a preset or file of the linear model")
    parser.add_argument("--models", nargs="+", default=common.MODELS, choices=common.MODELS)
    parser.add_argument("--subjects", nargs="+", type=int)
    parser.add_argument("--steps", type=int, help="by default each network's own number")
    args = parser.parse_args(arguments)
    publisher, trials = (
        Publisher(args.out, "physionet"),
        common.load_physionet(args.path, "broadband", args.subjects),
    )
    names = [name for name in args.models if f"{name}-any-cap" not in publisher]
    if names:
        lessons = Lessons.of(
            eegzoo.load_model(args.teacher), args.path, np.unique(trials.subject).tolist(), SEED
        )
    for name in names:
        steps = args.steps or LENGTHS[name]
        model = preset(name, trained(name, lessons, steps), trials)
        recipe = {**RECIPE, "teacher": Path(args.teacher).stem, "steps": steps, "batch_size": BATCH}
        score = args.score and measured(model, args.score)
        publisher.publish(
            f"{name}-any-cap", model, trials, recipe, _SUMMARY, _PROTOCOL if score else "", score
        )


if __name__ == "__main__":
    main()
