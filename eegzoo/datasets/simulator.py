"""A seeded simulator of motor imagery, for tests and demonstrations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from eegzoo.data import input_checks
from eegzoo.data.channels import MOTOR, listing, positions
from eegzoo.data.trials import Trials
from eegzoo.errors import InputError

PLANTED: dict[str, tuple[str, ...]] = {
    "left_hand": ("C4",),
    "right_hand": ("C3",),
    "feet": ("Cz",),
    "tongue": ("C5", "C6"),
    "both_hands": ("C3", "C4"),
    "rest": (),
}
_RHYTHM_MICROVOLTS = 16.0
_BACKGROUND_MICROVOLTS = 8.0
_SPREAD_METRES = 0.028


def simulate(
    n_trials: int = 80,
    *,
    subjects: int | Sequence[int] = 1,
    sessions: int | Sequence[int] = 1,
    channels: Sequence[str] = MOTOR,
    classes: int | Sequence[str] = ("left_hand", "right_hand"),
    sfreq: float = 128.0,
    tmin: float = 0.0,
    tmax: float = 4.0,
    electrodes: Mapping[str, str | Sequence[str]] | None = None,
    interval: tuple[float, float] | None = None,
    effect: float = 0.8,
    seed: int = 0,
) -> Trials:
    """Simulate imagery: mu and beta rhythms over a 1/f background, which weaken under some electrodes.

    Subjects differ in their rhythms' frequency, strength and place. A subject's trials depend on the
    seed and on that subject's number, not on who else is simulated.

    Args:
        n_trials: Trials for each subject and session, with the classes balanced, in three runs.
        subjects, sessions: How many, or a list of their numbers.
        channels: 10-05 electrode names.
        classes: How many, or their names.
        sfreq, tmin, tmax: Rate in hertz, and window in seconds from the cue.
        electrodes: Where each class weakens the rhythm. By default C4 for left_hand, C3 for right_hand,
            Cz for feet, C5 and C6 for tongue, C3 and C4 for both_hands, and nowhere for rest.
        interval: When it does so, in seconds from the cue; by default from the cue on.
        effect: The fraction of the rhythm's amplitude that is lost; with 0 there is nothing to learn.
        seed: The same seed gives the same trials.
    """
    planted = {**PLANTED, **{k: (v,) if isinstance(v, str) else v for k, v in (electrodes or {}).items()}}
    if isinstance(classes, int):
        if not 1 <= classes <= len(planted):
            raise InputError(f"The simulator has 1 to {len(planted)} classes, not {classes}.")
        classes = list(planted)[:classes]
    if unknown := [name for name in input_checks.check_names(classes, "classes") if name not in planted]:
        raise InputError(
            f"The simulator does not know where {listing(unknown)} acts. Use {listing(PLANTED)}, "
            f"or pass electrodes={{{unknown[0]!r}: 'C3'}}."
        )
    if n_trials < 1 or not 0 <= effect <= 1:
        raise InputError(f"Expected n_trials >= 1 and an effect from 0 to 1; found {n_trials} and {effect}.")
    length = input_checks.window_samples(tmin, tmax, input_checks.check_rate(sfreq))
    places = positions(input_checks.check_names(channels, "channels"))
    input_checks.check_size(n_trials * len(places) * length, "The simulated signal")

    centres, weakened = _sources([planted[name] for name in classes])
    times = tmin + np.arange(length) / sfreq
    start, stop = interval or (0.0, np.inf)
    dip = effect * np.clip(np.minimum(times - start, stop - times) / 0.1, 0, 1)

    def one_session(subject: int, session: int) -> Trials:
        person, day = np.random.default_rng([seed, subject]), np.random.default_rng([seed, subject, session])
        y = np.concatenate([day.permutation(len(classes)) for _ in range(n_trials)])[:n_trials]
        x = _signal(person, day, places, centres, 1 - weakened[y][..., None] * dip, sfreq)
        run = 1 + np.arange(n_trials) * 3 // n_trials
        trials = Trials(
            x, y, sfreq=sfreq, channels=channels, classes=classes, tmin=tmin, simulated=True, unit="uV"
        )
        return trials.replace(subject=subject, session=session, run=run)

    return Trials.concatenate(
        one_session(who, when) for who in _numbers(subjects) for when in _numbers(sessions)
    )


def each_state(
    classes: Sequence[str],
    channels: Sequence[str],
    sfreq: float,
    seconds: float,
    effect: float,
    seed: int,
    stretch: Sequence[int],
) -> np.ndarray:
    """Return one stretch of a person's signal as it would be for each class, and last as it is at rest."""
    places, (centres, weakened) = positions(channels), _sources([*(PLANTED[name] for name in classes), ()])
    envelopes = np.repeat(1 - effect * weakened[:, None, :, None], round(seconds * sfreq), axis=-1)
    rng = np.random.default_rng
    return np.concatenate(
        [_signal(rng(seed), rng([seed, *stretch]), places, centres, own, sfreq) for own in envelopes]
    )


def _sources(planted: Sequence[Sequence[str]]) -> tuple[np.ndarray, np.ndarray]:
    """Return the rhythms' positions, and which of them each class weakens."""
    names = list(dict.fromkeys(name for own in planted for name in own)) or ["Cz"]
    return positions(names), np.array([[name in own for name in names] for own in planted])


def _numbers(chosen: int | Sequence[int]) -> list[int]:
    numbers = range(1, chosen + 1) if isinstance(chosen, int) else chosen
    if not all(str(number).isdecimal() for number in numbers):
        raise InputError(f"Simulated subjects and sessions are numbered from 1; found {chosen!r}.")
    return [int(number) for number in numbers]


def _signal(
    person: np.random.Generator,
    day: np.random.Generator,
    places: np.ndarray,
    centres: np.ndarray,
    envelope: np.ndarray,
    sfreq: float,
) -> np.ndarray:
    """Mix one rhythm per centre, shaped by `envelope` (trials, centres, samples), into the background."""
    n_trials, _, length = envelope.shape
    hertz = np.fft.rfftfreq(length + round(sfreq), 1 / sfreq)

    def noise(spectrum: np.ndarray, rows: int) -> np.ndarray:
        white = day.standard_normal((n_trials, rows, len(hertz), 2), np.float32).view(np.complex64)[..., 0]
        coloured = np.fft.irfft(white * spectrum.astype(np.float32))[..., :length]
        return coloured / coloured.std()

    def falloff(points: np.ndarray) -> np.ndarray:
        return np.exp(-0.5 * (np.linalg.norm(places[:, None] - points, axis=-1) / _SPREAD_METRES) ** 2)

    mu, strength, gain = person.uniform(9.5, 12), person.uniform(0.85, 1.15), person.uniform(0.8, 1.25)
    peaks = np.exp(-0.5 * ((hertz - mu) / 1.5) ** 2) + 0.4 * np.exp(-0.5 * ((hertz - 2 * mu) / 2.5) ** 2)
    pattern = falloff(centres + person.normal(0, 0.003, centres.shape))
    rhythm = pattern @ (noise(peaks, len(centres)) * envelope)
    blur = falloff(places) + 0.3 * np.eye(len(places))
    blur /= np.linalg.norm(blur, axis=1, keepdims=True)
    background = blur @ noise(np.maximum(hertz, 1) ** -0.5, len(places))
    contact = day.uniform(0.95, 1.05, (len(places), 1))
    return gain * contact * (_RHYTHM_MICROVOLTS * strength * rhythm + _BACKGROUND_MICROVOLTS * background)
