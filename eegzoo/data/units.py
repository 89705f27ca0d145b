"""Settle the unit of a signal from what is declared and from its amplitude."""

from __future__ import annotations

import numpy as np

from eegzoo.errors import InputError, notify

MICROVOLTS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
PLAUSIBLE = (0.2, 1000.0)  # microvolts; wide enough for narrow-band, standardised and noisy EEG
MAINS = (50, 60)
_SPELLINGS = {"volt": "v", "millivolt": "mv", "microvolt": "uv", "nanovolt": "nv"}

Unit = str | float


def known_factor(unit: str) -> float | None:
    """Return the microvolts in one `unit`, or None if that is no unit of voltage."""
    word = unit.strip().lower().replace("µ", "u").replace("μ", "u").removesuffix("s")
    return MICROVOLTS.get(_SPELLINGS.get(word, word))


def factor_of(unit: Unit) -> float:
    """Return the microvolts in one `unit`, which is a name or already such a number."""
    try:
        factor = known_factor(str(unit)) or float(unit)
    except ValueError:
        factor = np.nan
    if not 0 < factor < np.inf:
        raise InputError(f"Unknown unit {unit!r}. Use V, mV, uV, nV, or the microvolts per stored value.")
    return factor


def stretches(x: np.ndarray, sfreq: float, most: int = 60) -> np.ndarray:
    """Sample (stretches, channels, samples) of about 0.5 s, evenly, from trials or a recording."""
    trials = x if x.ndim == 3 else x[None]
    length = min(trials.shape[-1], max(16, round(sfreq / 2)))
    per_trial = trials.shape[-1] // length
    chosen = np.unique(np.linspace(0, len(trials) * per_trial - 1, most).astype(int))
    places = zip(*np.divmod(chosen, per_trial), strict=True)
    pieces = np.array([trials[i, :, j * length : (j + 1) * length] for i, j in places], dtype=np.float64)
    pieces[~np.isfinite(pieces).all(axis=-1)] = 0
    return pieces


def residuals(pieces: np.ndarray, sfreq: float, mains: tuple[int, ...] = MAINS) -> np.ndarray:
    """Return stretches without their offset, their drift and hum at the `mains` frequencies."""
    t = np.arange(pieces.shape[-1]) / sfreq
    nuisance = [np.ones_like(t)]
    if len(t) >= 16:
        hum = [wave(2 * np.pi * hz * t) for hz in mains if hz < sfreq / 2 for wave in (np.sin, np.cos)]
        nuisance += [t, *hum]
    basis = np.linalg.qr(np.transpose(nuisance))[0]
    pieces = pieces - pieces[..., :1]  # so that a constant leaves exactly zero
    return pieces - pieces @ basis @ basis.T


def channel_amplitudes(x: np.ndarray, sfreq: float) -> np.ndarray:
    """Return each channel's typical standard deviation, leaving out offset, drift and mains hum."""
    return np.median(residuals(stretches(x, sfreq), sfreq).std(axis=-1), axis=0)


def typical_amplitude(x: np.ndarray, sfreq: float) -> float:
    """Return the median amplitude of the channels that are not flat, or 0 if all are."""
    amplitudes = channel_amplitudes(x, sfreq)
    return float(np.median(amplitudes[amplitudes > 0])) if amplitudes.any() else 0.0


def slip(amplitude: float) -> float | None:
    """Return 1 for plausible microvolts, the million that would make them so, or None if none does."""
    fitting = (factor for factor in (1.0, 1e6, 1e-6) if PLAUSIBLE[0] <= amplitude * factor <= PLAUSIBLE[1])
    return next(fitting, None) if amplitude else 1.0


def correction(amplitude: float, what: str, *, declared: float = 1.0) -> float:
    """Return the factor that makes a signal of this `amplitude`, supposedly in microvolts, plausible.

    A slip between volts and microvolts is corrected with a notice; anything else could be another unit,
    an amplifier gain or normalised data, and is refused. `declared` is the factor already applied to the
    stored values, so that the advice names a unit for those.
    """
    stored = amplitude / declared
    if factor := slip(amplitude):
        if factor != 1:
            name = {6: "volts", 0: "microvolts"}.get(
                round(np.log10(declared * factor)), "a million times off"
            )
            notify(
                f"{what}: the values are {name}, judging by their amplitude of {stored:.3g}, and were "
                "scaled to match. Pass unit= (--unit) to say otherwise."
            )
        return factor
    likely = 1000.0 ** round(np.log10(20 / stored) / 3)
    guess = {1e6: "'V'", 1e3: "'mV'", 1.0: "'uV'", 1e-3: "'nV'"}.get(likely, f"{likely:g}")
    raise InputError(
        f"{what}: the amplitude would be {amplitude:.3g} µV, but EEG has about 5 to 100 µV. The likely "
        f"factor is {likely / declared:g}: pass unit={guess} (--unit). For amplifier counts, give the "
        "microvolts per count as the unit; unit='uV' takes the values as they are."
    )
