"""The four-class preset as a live decoder on whole unseen runs: `python -m benchmarks.live --path DIR`.

Each subject gets the model of the fold that never saw them, calibrated on runs 4 to 10. Runs 12 and 14 are
then replayed from start to end. An activation is a decision that names an imagery class anew.
"""

from __future__ import annotations

import argparse
import itertools
import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score

import eegzoo
from eegzoo._files import write_text
from eegzoo.assembly import chain
from eegzoo.data import Recording, Trials, read_continuous
from eegzoo.deploy import Decision, Decoder
from weights import any_cap
from weights.site_heads import Examples, assemble

VERSION, THRESHOLDS = 1, (0.4, 0.5, 0.6)
CUES = {12: {"T0": "rest", "T1": "left_hand", "T2": "right_hand"}, 14: {"T0": "rest", "T2": "feet"}}
AREAS = {"motor": ["C3", "Cz", "C4"], "visual": ["O1", "Oz", "O2"]}


def activations(decisions: list[Decision], threshold: float) -> Iterator[tuple[float, str]]:
    """Yield the time and class of each activation."""
    before = None
    for decision in decisions:
        best = any_cap.CLASSES[decision.probabilities.argmax()]
        label = best if decision.probabilities.max() >= threshold and best != "rest" else None
        if label and label != before:
            yield decision.time, label
        before = label


def score(recording: Recording, run: int, found: list[tuple[float, str]]) -> tuple[Counter[str], list[float]]:
    """Return counts for one run, and the delay of each hit. The cues for both fists are not scored."""
    counts, delays = Counter[str](), []
    ends = [*(event.onset for event in recording.events[1:]), recording.x.shape[1] / recording.sfreq]
    for event, end in zip(recording.events, ends, strict=True):
        start, cue = max(event.onset, 2.0), CUES[run].get(event.name)  # the first window takes 2 s
        inside = [(time, label) for time, label in found if start <= time < end]
        if cue == "rest":
            counts["rest_ms"] += round(1e3 * (end - start))
            counts["false"] += len(inside)
            counts[f"false/{run}"] += len(inside)
            counts[f"false_feet/{run}"] += sum(label == "feet" for _, label in inside)
        elif cue:
            counts["missed" if not inside else "hits" if inside[0][1] == cue else "wrong"] += 1
            delays += [time - start for time, label in inside[:1] if label == cue]
    return counts, delays


def rest_from(area: str, trials: Trials) -> float:
    """Return the mean ROC-AUC of rest against any cue within a subject, from three electrodes alone."""
    design = {**any_cap.DESIGNS[any_cap.FOUR], "sites": AREAS[area]}
    trials, scores = trials.pick(AREAS[area]), []
    x = chain.preprocess(assemble(area, design, trials), trials, fit="all").reshape(len(trials), -1)
    rest, tested = trials.y == trials.classes.index("rest"), np.isin(trials.run, any_cap.TEST_RUNS)
    for own in (trials.subject == subject for subject in np.unique(trials.subject[trials.run == 14])):
        model = LinearDiscriminantAnalysis("lsqr", "auto").fit(x[own & ~tested], rest[own & ~tested])
        scores.append(roc_auc_score(rest[own & tested], model.decision_function(x[own & tested])))
    return float(np.mean(scores))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--path", type=Path, required=True, help="a local copy of PhysioNet")
    args = parser.parse_args()
    trials = any_cap.load(any_cap.FOUR, args.path)
    counts, delays = defaultdict[str, Counter[str]](Counter), defaultdict[str, list[float]](list)
    for model, own in any_cap.unseen(
        any_cap.FOUR, trials, Examples.of(any_cap.DESIGNS[any_cap.FOUR], trials)
    ):
        seen = own[np.isin(own.run, any_cap.CALIBRATION_RUNS)]
        models = {
            "adapt": eegzoo.adapt(model, seen),
            "finetune": eegzoo.finetune(model, seen, progress=False),
        }
        for (method, fitted), run in itertools.product(models.items(), CUES):
            recording = read_continuous(next(args.path.rglob(f"S{own.subject[0]:03}R{run}.edf")), like=fitted)
            decisions = Decoder(fitted).push(recording.x)
            for threshold in THRESHOLDS:
                more, late = score(recording, run, list(activations(decisions, threshold)))
                counts[f"{method}/{threshold}"].update(more)
                delays[f"{method}/{threshold}"] += late
    results: dict[str, Any] = {
        key: {**row, "delay": float(np.median(delays[key])) if delays[key] else None}
        for key, row in counts.items()
    }
    record = {
        "version": VERSION,
        "results": results,
        "rest_auc": {area: rest_from(area, trials) for area in AREAS},
    }
    print(record)
    write_text(Path(__file__).parent / "results" / "live.json", json.dumps(record) + "\n")


if __name__ == "__main__":
    main()
