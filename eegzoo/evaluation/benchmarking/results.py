"""A finished benchmark: its cells pooled by model and subject, and its three output files."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eegzoo._files import PathLike, write_text
from eegzoo._version import __version__
from eegzoo.evaluation.benchmarking.cells import Attempt, Cell
from eegzoo.evaluation.benchmarking.csv_files import write_csv
from eegzoo.evaluation.controls import TITLES, missing_note
from eegzoo.evaluation.crossval import CrossValidation, by_subject, collect, marks_of, pooled
from eegzoo.evaluation.fitting import Outcome
from eegzoo.evaluation.metrics import Scores, finite
from eegzoo.evaluation.protocols import Fold, ordered
from eegzoo.evaluation.split_trials import SplitTrials
from eegzoo.evaluation.statistics import compare

VERSION = 1
OUTPUTS = ("results.csv", "results.json", "report.html")
_METRICS = (
    "n_trials",
    "accuracy",
    "chance_threshold",
    "kappa",
    "precision",
    "recall",
    "f1",
    "roc_auc",
    "itr",
)
COLUMNS = (
    *("model", "subject", "seed", "protocol", *_METRICS, "interval_low", "interval_high"),
    *("control_eyes", "control_slow", "control_rhythm", "accuracy_high_passed"),
    *("parameters", "adapted", "simulated", "status", "error", "online"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Benchmark:
    """The result of `benchmark`.

    Attributes:
        models: Each model's finished cells, with the seeds pooled. A trial counts once towards intervals.
        rows: The lines of results.csv, one for each model, seed and subject.
        failures: The model, seed, fold and error of each cell that failed.
        n_reused: The cells that were found on disk.
    """

    models: dict[str, CrossValidation]
    rows: list[dict[str, Any]]
    failures: list[dict[str, Any]]
    n_reused: int
    _summary: dict[str, Any]
    _histories: dict[str, dict[str, list[float]]]

    def to_dict(self) -> dict[str, Any]:
        """Return the content of results.json."""
        return json.loads(json.dumps(self._summary))

    def write(self, out: PathLike) -> None:
        """Write results.csv, results.json and report.html into a folder."""
        from eegzoo.evaluation.benchmarking.page import render  # here, so that only writing loads Matplotlib

        folder = Path(out)
        write_csv(folder / "results.csv", COLUMNS, self.rows)
        write_text(folder / "results.json", json.dumps(self._summary, indent=1) + "\n")
        scores = {label: result.scores for label, result in self.models.items()}
        write_text(folder / "report.html", render(self._summary, scores, self._histories))

    def __str__(self) -> str:
        data, models, controls = (self._summary[key] for key in ("data", "models", "controls"))
        table = {**models, **{f"Control: {control['title']}": control for control in controls.values()}}
        width = max(map(len, ["Model", *table]))
        lines = [
            f"{data['n_trials']} {'simulated ' if data['simulated'] else ''}trials of "
            f"{len(data['subjects'])} subject(s): {self._summary['description']}",
            f"{'Model':<{width}}  Accuracy      95% interval   Kappa",
        ]
        for name, row in table.items():
            interval = "{:.1%} to {:.1%}".format(*row["interval"])
            kappa = "" if row["kappa"] is None else f"{row['kappa']:.3f}"
            marks = marks_of(row)
            lines.append(
                f"{name:<{width}}{row['accuracy']:10.1%}{interval:>18}{kappa:>8}  {', '.join(marks)}"
            )
        for name, row in models.items():
            lines += ["", textwrap.fill(f"{name}: {row['controls']['verdict']}", 100)]
        if self.failures:
            lines += ["", f"{len(self.failures)} cell(s) failed; the same command tries them again."]
            lines += dict.fromkeys(f"  {failure['model']}: {failure['error']}" for failure in self.failures)
        return "\n".join(line.rstrip() for line in lines)


def gather(
    split: SplitTrials, attempts: dict[Cell, Attempt], notes: Sequence[str], n_reused: int, data_name: str
) -> Benchmark:
    """Pool the cells. Beside each model, the controls are scored on just the folds that it finished."""
    done = {cell: attempt.outcome for cell, attempt in attempts.items() if attempt.outcome}
    errors = {cell: attempt.error for cell, attempt in attempts.items() if not attempt.outcome}
    broken = {cell.label: error for cell, error in errors.items() if not cell.candidate}
    notes = [*notes, *(missing_note(name, error) for name, error in broken.items())]
    answers: dict[str, dict[Fold, np.ndarray]] = {}
    for cell, outcome in done.items():
        if not cell.candidate and cell.label not in broken:
            answers.setdefault(cell.label, {})[cell.fold] = outcome.probabilities
    controls = {name: pooled(split, list(parts), list(parts.values())) for name, parts in answers.items()}
    control_subjects = {name: by_subject(split, list(answers[name]), controls[name]) for name in controls}

    models, details, histories, rows = {}, {}, {}, []
    for label in dict.fromkeys(cell.label for cell in attempts if cell.candidate):
        own = [cell for cell in attempts if cell.candidate and cell.label == label]
        for seed in dict.fromkeys(cell.seed for cell in own):
            rows += _rows(split, [cell for cell in own if cell.seed == seed], done, errors, control_subjects)
        if finished := [cell for cell in own if cell in done]:
            folds, outcomes = [cell.fold for cell in finished], [done[cell] for cell in finished]
            beside = {name: [parts[fold] for fold in folds] for name, parts in answers.items()}
            settings = own[0].settings
            models[label] = collect(
                label,
                split,
                folds,
                outcomes,
                beside,
                notes,
                adapted=settings["adapt"],
                online=settings.get("online"),
            )
            histories[label] = outcomes[0].history
            details[label] = {
                **{key: value for key, value in models[label].to_dict().items() if key != "folds"},
                **_over_subjects(models[label].subjects),
                "parameters": outcomes[0].parameters,
                "seconds": sum(outcome.seconds for outcome in outcomes),
                "training": settings["training"],
                "adapted": settings["adapt"],
                "incomplete": len(finished) < len(own),
            }

    failures = [
        {"model": cell.label, "seed": cell.seed, "fold": cell.fold.name, "error": error}
        for cell, error in errors.items()
        if cell.candidate
    ]
    data = {"name": data_name, **_data(split)}
    paired = {
        label: [row["subjects"].get(subject, np.nan) for subject in data["subjects"]]
        for label, row in details.items()
    }
    summary = {
        "version": VERSION,
        "eegzoo": __version__,
        "protocol": split.protocol,
        "description": split.description,
        "seeds": list(dict.fromkeys(cell.seed for cell in attempts if cell.candidate)),
        "data": data,
        "models": details,
        "controls": {
            name: {"title": TITLES[name], **scores.to_dict(), **_over_subjects(control_subjects[name])}
            for name, scores in controls.items()
        },
        "comparisons": [asdict(comparison) for comparison in compare(paired)],
        "failures": failures,
    }
    return Benchmark(models, rows, failures, n_reused, summary, histories)


def _rows(
    split: SplitTrials,
    cells: list[Cell],
    done: dict[Cell, Outcome],
    errors: dict[Cell, str],
    controls: dict[str, dict[Any, Scores]],
) -> list[dict[str, Any]]:
    """The CSV rows of one model and seed. A subject with a failed fold gets the error, and no figures."""
    finished, subjects = [cell for cell in cells if cell in done], split.trials.subject
    folds = [cell.fold for cell in finished]
    plain, high_passed = (
        by_subject(split, folds, pooled(split, folds, [getattr(done[cell], part) for cell in finished]))
        if finished
        else {}
        for part in ("probabilities", "high_passed")
    )
    failed = {s: errors[cell] for cell in cells if cell in errors for s in ordered(subjects[cell.fold.test])}
    rows = []
    for subject in ordered(subjects[np.concatenate([cell.fold.test for cell in cells])]):
        row = {"model": cells[0].label, "subject": subject, "seed": cells[0].seed, "protocol": split.protocol}
        row |= {"adapted": cells[0].settings["adapt"], "simulated": split.trials.simulated}
        row["online"] = cells[0].settings.get("online", "")
        if subject in failed:
            row |= {"status": "failed", "error": failed[subject]}
        else:
            metrics = plain[subject].to_dict()
            row |= {name: metrics[name] for name in _METRICS}
            row |= dict(zip(("interval_low", "interval_high"), metrics["interval"], strict=True))
            row |= {f"control_{name}": scores[subject].accuracy for name, scores in controls.items()}
            row |= {"accuracy_high_passed": high_passed[subject].accuracy}
            row |= {"parameters": done[finished[0]].parameters, "status": "ok"}
        rows.append(row)
    return rows


def _over_subjects(subjects: dict[Any, Scores]) -> dict[str, Any]:
    each = {str(subject): scores.accuracy for subject, scores in subjects.items()}
    values = np.array(list(each.values()))
    spread = finite(values.std(ddof=1)) if len(values) > 1 else None
    return {"subjects": each, "subject_mean": float(values.mean()), "subject_sd": spread}


def _data(split: SplitTrials) -> dict[str, Any]:
    trials, tested = split.trials, np.concatenate([fold.test for fold in split.folds])
    return {
        "n_trials": len(np.unique(trials.origin[tested])),
        "n_folds": len(split.folds),
        "subjects": [str(subject) for subject in ordered(trials.subject[tested])],
        "classes": trials.classes,
        "channels": split.channels,
        "sfreq": trials.sfreq,
        "tmin": trials.tmin,
        "tmax": trials.tmax,
        "simulated": bool(trials.simulated),
    }
