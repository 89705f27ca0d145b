"""What the models that take any cap, rate and window share: which trials and electrodes they can use."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import keras
import numpy as np

from eegzoo.assembly import chain, cloning
from eegzoo.calibration import sites
from eegzoo.calibration.kind import Request, Start
from eegzoo.calibration.network import Network
from eegzoo.data import Signature, Trials, health, signature_of
from eegzoo.data.channels import find_channels, listing
from eegzoo.errors import InputError, notify

_LOWEST_RATE, _SHORTEST, _LONGEST = 100.0, 1.0, 6.0
_FEWEST_TRIALS, _FEW_TRIALS = 4, 10


class AnyCap(Network):
    """A model whose network reads fixed sites, so that only its preprocessing depends on the cap."""

    is_on_sites = True

    def steps(self, signature: Signature, rows: Sequence[int]) -> tuple[list[keras.Layer], dict[str, Any]]:
        """Return the layers from these rows of a cap to the network's input, and what to record of them."""
        raise NotImplementedError

    def rows(self, trials: Trials) -> list[int]:
        """Return the rows of a cap to use."""
        return usable(trials)

    def signature_for(self, trials: Trials) -> Signature:
        own = signature_of(self.model)
        if not chain.about(self.model).get("any_cap"):
            return own
        sites.check_cover([trials.channels[row] for row in sites.placed(trials.channels)], trials.channels)
        return replace(_in_limits(trials.replace(x=np.zeros_like(trials.x))).signature, classes=own.classes)

    def start(self, trials: Trials, request: Request) -> Start:
        settled = (
            self.is_on_sites
            and not chain.about(self.model).get("any_cap")
            and fits(trials, signature_of(self.model))
        )
        if settled and not request.adapt:
            return super().start(trials, request)
        return self._start(*self._for_cap(trials, request.missing), request, adapt=True)

    def _for_cap(self, trials: Trials, missing: str) -> tuple[keras.Model, Trials]:
        record, old = chain.about(self.model), signature_of(self.model)
        if not record.get("any_cap"):
            if fits(trials, old):
                trials = trials.conform(old, classes=False)
            elif self.is_on_sites:
                notify("These trials have another cap or window than the model had, and it now takes theirs.")
        trials = _in_limits(trials)
        _check_count(trials)
        signature = replace(trials.signature, classes=old.classes)
        steps, facts = self.steps(signature, self.rows(trials))
        network = cloning.clone(self.model.get_layer("network"))
        return chain.assemble(signature, steps, network, {**record, **facts, "any_cap": False}), trials


def fits(trials: Trials, signature: Signature) -> bool:
    """Return whether the trials have a signature's channels and cover its window."""
    slack = 1 / min(trials.sfreq, signature.sfreq)
    window = trials.tmin <= signature.tmin + 0.5 / signature.sfreq and trials.tmax >= signature.tmax - slack
    return window and None not in find_channels(trials.channels, signature.channels)


def _in_limits(trials: Trials) -> Trials:
    if round(trials.sfreq) < _LOWEST_RATE:
        raise InputError(
            f"The model reads rhythms up to 36 Hz and needs a rate of at least {_LOWEST_RATE:g} Hz; found "
            f"{trials.sfreq:g} Hz. Read the recording without resample=, or record at a higher rate."
        )
    if (seconds := trials.tmax - trials.tmin) < _SHORTEST - 1 / trials.sfreq:
        raise InputError(
            f"The model needs trials of at least {_SHORTEST:g} s, found {seconds:.3g} s. Cut them again, "
            "best from 0 to 4 s after the cue."
        )
    if seconds > _LONGEST + 2 / trials.sfreq:
        tmin = float(np.clip(0, trials.tmin, trials.tmax - _LONGEST))
        notify(f"The model takes {_LONGEST:g} s at most, so it gets {tmin:g} to {tmin + _LONGEST:g} s.")
        return trials.crop(tmin, tmin + _LONGEST)
    return trials


def _check_count(trials: Trials) -> None:
    if len(trials) < _FEWEST_TRIALS:
        raise InputError(
            f"Fitting the model to a cap takes at least {_FEWEST_TRIALS} trials, and better 20; found "
            f"{len(trials)}. Call eegzoo.adapt on more of this person's EEG first. It needs no labels: "
            "eegzoo.read(file, window=4) cuts any recording."
        )
    if len(trials) < _FEW_TRIALS:
        notify(f"An alignment from only {len(trials)} trials is rough; 20 or more are better.")


def usable(trials: Trials) -> list[int]:
    """Return the rows with a known position and a sound signal; noisy ones too, if they are needed."""
    rows = sites.placed(trials.channels)
    sample = trials.x[np.unique(np.linspace(0, len(trials) - 1, 50).astype(int))][:, rows]
    problems = dict(zip(rows, health.diagnose(sample, trials.sfreq), strict=False)) if rows else {}
    sound = [row for row in rows if not problems[row]]
    if not sites.covers([trials.channels[row] for row in sound]):
        sound = [row for row in rows if problems[row] in ("", "noisy")]
    sites.check_cover([trials.channels[row] for row in sound], trials.channels)
    changes = np.diff(sample[:, [rows.index(row) for row in sound]].astype("float64"))
    if np.linalg.matrix_rank(np.einsum("nit,njt->ij", changes, changes), rtol=1e-6) < 2:
        raise InputError(
            f"{listing(trials.channels[row] for row in sound)} carry one and the same signal, so left cannot "
            "be told from right. Record against a third electrode, and take no average of only two."
        )
    unused = [
        f"{name} ({problems.get(row, 'no known position')})"
        for row, name in enumerate(trials.channels)
        if row not in sound
    ]
    if unused:
        notify(f"The model will ignore these channels: {listing(unused)}.")
    return sound
