"""Calibrating a network that was trained for one cap."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import keras
import numpy as np

from eegzoo.assembly import chain, heads, rebuilding
from eegzoo.calibration.head_readout import HeadReadout
from eegzoo.calibration.kind import Kind, Request, Start, Tuner
from eegzoo.calibration.readout import Readout
from eegzoo.data import Signature, Trials, class_names, signature_of
from eegzoo.data.channels import find_channels, interpolation_matrix, listing
from eegzoo.data.dead_channels import mostly_dead
from eegzoo.data.reading import arguments
from eegzoo.data.signature import signature_layer
from eegzoo.errors import InputError, notify
from eegzoo.fitting import checkpoints, recipes
from eegzoo.fitting.run import Trainer


class Network(Kind):
    """Its alignment and scaling are fitted without labels, and its weights by gradient steps."""

    sees_signal = True
    is_on_sites = False  # whether its network reads fixed sites, whatever the cap

    def __init__(self, model: keras.Model) -> None:
        super().__init__(model)
        record = chain.about(model)
        shared = record.get("any_cap") or (record.get("preset") and record["preprocessing"]["align"])
        self.is_adapted = not shared or bool(record.get("adapted") or record.get("finetuned"))

    def adapted(self, trials: Trials, missing: str) -> keras.Model:
        steps = chain.about(self.model)["preprocessing"]
        if not (self.is_on_sites or steps["align"]) and steps["standardize"] in (
            None,
            "trial",
            "exponential",
        ):
            notify("This model stores no alignment or scaling, so adapting it changes nothing.")
        if steps["align"] and len(subjects := set(trials.subject.tolist())) > 1:
            notify(
                f"A model holds one alignment, here the average over {len(subjects)} subjects. "
                "Adapt to each subject separately for the full benefit."
            )
        model, trials = self._for_cap(trials, missing)
        self.calibrate(model, trials)
        if not self.is_adapted:
            signature_layer(model).record(adapted=True)
        return model

    def with_head(self, classes: tuple[str, ...], seed: int) -> keras.Model:
        return self._rebuilt(self.model, replace(signature_of(self.model), classes=classes), seed, head=True)[
            0
        ]

    def start(self, trials: Trials, request: Request) -> Start:
        return self._start(self.model, trials, request, request.adapt)

    def tuner(self, start: Start, request: Request) -> Tuner:
        network, validation = start.model.get_layer("network"), request.validation
        learning = start.fresh | rebuilding.learning(network, request.strategy)
        if validation is not None:
            validation = arguments.check_labelled(validation, "Validation", start.model)
            validation = validation.conform(start.model, interpolate=request.missing == "interpolate")
        trainer = Trainer(
            seed=request.seed,
            fresh=False,
            validation=validation,
            calibrate=start.calibrate,
            frozen=[i for i in range(len(network.weights)) if i not in learning],
            balance=request.balance,
        )
        recipe = recipes.resolve(
            request.recipe or ("default" if start.fresh else "finetune"),
            chain.about(start.model)["model"],
            own_validation=validation is not None,
            epochs=request.epochs,
            augmentation=None if self.sees_signal else recipes.Augmentation(),  # features cannot be shifted
        )
        shown: dict[str, Any] = {
            "checkpoint_dir": request.checkpoint_dir,
            "progress": request.progress,
            "hooks": request.hooks,
        }

        def fit(model: keras.Model, trials: Trials, whole: bool) -> None:
            checkpoints.under_any_defaults(
                lambda recipe, _: trainer.fit(model, trials, recipe, **(shown if whole else {})), recipe
            )

        return Tuner(fit, 3 if request.is_plain and not start.fresh else 0)

    def calibrate(self, model: keras.Model, trials: Trials) -> None:
        chain.preprocess(model, trials, fit="all")

    def for_learner(self, classes: tuple[str, ...] | None) -> keras.Model:
        old = signature_of(self.model)
        if classes is None or classes == old.classes:
            return chain.compiled(chain.copy(self.model), like=self.model)
        self.check_learns()
        model, fresh = self._rebuilt(self.model, replace(old, classes=classes), 0)
        class_names.remark_on_names(classes, old.classes)
        if fresh:
            self._start_head(model, self.model)
        return chain.compiled(model)

    def readout(self) -> Readout:
        return (
            HeadReadout(self.model)
            if heads.linear_head(self.model.get_layer("network"))
            else super().readout()
        )

    def check_learns(self) -> None:
        head = heads.linear_head(self.model.get_layer("network"))
        if head is None or not all(weight.trainable for weight in head.layer.weights):
            super().check_learns()

    @staticmethod
    def _start_head(model: keras.Model, source: keras.Model, keep: bool = True) -> None:
        """Start a new head from zero and, with `keep`, from what the source's head knew of any class."""
        old, new = (signature_of(each).classes for each in (source, model))
        known = np.equal.outer(range(len(old)), np.array(class_names.match_classes(new, old), object)) & keep
        pairs = (heads.head_of(each.get_layer("network")).weights for each in (model, source))
        for target, weight in zip(*pairs, strict=False):
            target.assign(
                weight.numpy() @ known if keep and weight.shape[:-1] == target.shape[:-1] else target * 0
            )

    def _for_cap(self, trials: Trials, missing: str) -> tuple[keras.Model, Trials]:
        """Return a copy that takes the trials' cap, and the trials as it takes them."""
        model, interpolate = chain.copy(self.model), missing == "interpolate"
        signature_layer(model).signature = new = _with_cap(signature_of(model), trials, interpolate)
        return model, trials.conform(new, interpolate=interpolate, classes=False)

    def _rebuilt(
        self, model: keras.Model, new: Signature, seed: int, /, *, head: bool = False, **changes: Any
    ) -> tuple[keras.Model, set[int]]:
        return rebuilding.rebuild(model, new, seed, head=head, **changes)

    def _start(self, model: keras.Model, trials: Trials, request: Request, adapt: bool) -> Start:
        old, interpolate = signature_of(model), request.missing == "interpolate"
        new = _with_cap(_new_signature(old, trials, request.missing), trials, interpolate)
        trials = trials.conform(new, interpolate=interpolate)
        changes: dict[str, Any] = {
            "finetuned": {"strategy": request.strategy, "n_trials": len(trials), "seed": request.seed},
            "simulated": bool(chain.about(model).get("simulated") or trials.simulated),
            "calibration": None,
        }
        if new == old:
            tuned, fresh = chain.copy(model, **changes), set[int]()
        else:
            tuned, fresh = self._rebuilt(model, new, request.seed, **changes)
        signature_layer(tuned).signature = new
        calibrate = adapt or replace(new, classes=old.classes) != old
        return Start(model=tuned, trials=trials, fresh=fresh, calibrate=calibrate, rebuilt=new != old)


def _with_cap(signature: Signature, trials: Trials, interpolate: bool) -> Signature:
    """Return the signature with the trials' cap, if some of its channels are to be estimated from that."""
    if not interpolate or None not in find_channels(trials.channels, signature.channels):
        return signature
    trials[:1].pick(signature.channels, interpolate=True)  # says which, or refuses
    used = np.abs(interpolation_matrix(trials.channels, signature.channels)).sum(axis=0) > 0
    cap = tuple(np.array(trials.channels)[used])
    return replace(signature, cap=cap, flat=tuple(name for name in mostly_dead(trials) if name in cap))


def _new_signature(old: Signature, trials: Trials, missing: str) -> Signature:
    channels, classes = old.channels, old.classes
    found = find_channels(trials.channels, old._sources(trials.channels))
    if None in found and missing == "refuse":
        absent = [name for name, index in zip(channels, found, strict=True) if index is None]
        raise InputError(
            f"The model needs electrodes that the trials lack: {listing(absent)}. They have "
            f'{listing(trials.channels)}. Ask for missing="place", "interpolate" or "new-filters" '
            "(--missing), or take a preset for any cap."
        )
    if None in found and missing == "new-filters":
        channels = tuple(trials.channels)
        notify(f"The model gets new spatial filters for {listing(channels)}.")
    if not {trials.classes[label] for label in set(trials.y)} <= set(classes):
        if None in class_names.match_classes(trials.classes, classes):
            arguments.check_labelled(trials, "A new head", every_class=True)
            notify(f"The model gets a new head: it knew {listing(classes)}; now {listing(trials.classes)}.")
        else:
            class_names.remark_on_names(trials.classes, classes)
        classes = tuple(trials.classes)
    tmin, n_samples = old.tmin, old.n_samples
    if trials.tmin > old.tmin + 0.5 / old.sfreq or trials.tmax < old.tmax - 1 / trials.sfreq:
        tmin, tmax = max(old.tmin, trials.tmin), min(old.tmax, trials.tmax)
        if (n_samples := int((tmax - tmin) * old.sfreq + 1e-6)) < 1:
            raise InputError(
                f"The model takes {old.tmin:g} to {old.tmax:g} s from the cue, and the trials cover "
                f"{trials.tmin:g} to {trials.tmax:g} s. Cut them again with a window that overlaps it."
            )
        notify(f"The model gets the window {tmin:g} to {tmax:g} s; it took {old.tmin:g} to {old.tmax:g} s.")
    cap = old.cap if channels == old.channels else ()
    return Signature(channels, old.sfreq, tmin, n_samples, classes, cap=cap, flat=old.flat)
