"""A benchmark's report: one HTML file with no script and no outside resource."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape
from typing import Any

from eegzoo.evaluation.crossval import marks_of
from eegzoo.evaluation.metrics import Scores
from eegzoo.report import figures, html

Summary = Mapping[str, Any]


def render(
    summary: Summary, scores: Mapping[str, Scores], histories: Mapping[str, Mapping[str, list[float]]]
) -> str:
    """Return the page for the content of results.json, with each model's scores and training curves."""
    name = "simulated data" if summary["data"]["simulated"] else summary["data"]["name"]
    body = [*_setting(summary), *_failures(summary)]
    if summary["models"]:
        body += [*_accuracy(summary), *_verdicts(summary), *_comparisons(summary), *_subjects(summary)]
        body.append("<h2>Each model</h2>")
        body.append(html.text("Counts are summed over seeds. Learning curves are the first fold's.", "note"))
        for label, found in scores.items():
            body += _model(label, summary["models"][label], found, histories[label])
    body.append(
        html.text(f"Every figure here was measured in this run, by eegzoo {summary['eegzoo']}.", "note")
    )
    return html.page(f"Benchmark on {name}" if name else "Benchmark", body)


def _setting(summary: Summary) -> list[str]:
    data = summary["data"]
    return [
        html.text(
            f"Protocol: {summary['description']}. {data['n_trials']} test trials of {len(data['subjects'])} "
            f"subject(s) in {data['n_folds']} fold(s); seed(s) {', '.join(map(str, summary['seeds']))}. "
            f"Classes: {', '.join(data['classes'])}."
        ),
        html.text(
            f"{data['tmin']:g} to {data['tmax']:g} s from the cue at {data['sfreq']:g} Hz. "
            f"The models see {len(data['channels'])} channels: {' '.join(data['channels'])}.",
            "note",
        ),
    ]


def _failures(summary: Summary) -> list[str]:
    if not summary["failures"]:
        return []
    rows = [[failure[key] for key in ("model", "seed", "fold", "error")] for failure in summary["failures"]]
    return [
        "<h2>Failed cells</h2>",
        html.text(f"{len(rows)} cell(s) failed and are missing from the figures below.", "warning"),
        html.table(["Model", "Seed", "Fold", "Error"], rows, "words"),
    ]


def _accuracy(summary: Summary) -> list[str]:
    def line(name: str, row: Summary) -> list[str]:
        marks = marks_of(row)
        return [
            f"{name} ({', '.join(marks)})" if marks else name,
            f"{row['accuracy']:.1%}",
            "{:.1%} to {:.1%}".format(*row["interval"]),
            _number(row["subject_sd"], ".1%"),
            *(_number(row[key], ".3f") for key in ("kappa", "precision", "recall", "f1", "roc_auc")),
            _number(row["itr"], ".1f"),
            _number(row.get("parameters"), ","),
        ]

    rows = [line(label, row) for label, row in summary["models"].items()]
    rows += [line(f"Control: {row['title']}", row) for row in summary["controls"].values()]
    header = ["Model", "Accuracy", "95% interval", "SD of subjects", "Kappa", "Precision", "Recall", "F1"]
    threshold = max(row["chance_threshold"] for row in summary["models"].values())
    note = (
        f"Diamonds and bars: the accuracy over all test trials, and its interval. Dots: subjects. Dashed: "
        f"{threshold:.1%}, which guessing exceeds at most one time in twenty. The interval holds for these "
        "subjects; a new person may differ by much more."
    )
    if any(row["adapted"] for row in summary["models"].values()):
        note += " An adapted model was calibrated on each subject's test trials, without their labels."
    if any(row.get("online") for row in summary["models"].values()):
        note += (
            " An online model answered each trial after following the earlier ones, or learning their labels."
        )
    return [
        "<h2>Accuracy</h2>",
        html.table([*header, "ROC-AUC", "Bits/min", "Parameters"], rows),
        f"<p>{html.image(figures.plot_overview(summary), 'Accuracy of each model and control')}</p>",
        html.text(note, "note"),
    ]


def _verdicts(summary: Summary) -> list[str]:
    return [
        "<h2>Is it imagery?</h2>",
        *(
            html.text(
                f"{label}: {row['controls']['verdict']}",
                "warning" if row["controls"]["suspect"] else "verdict",
            )
            for label, row in summary["models"].items()
        ),
    ]


def _comparisons(summary: Summary) -> list[str]:
    if len(summary["models"]) < 2:
        return []
    rows = [
        [
            f"{pair['first']} against {pair['second']}",
            pair["n"],
            f"{100 * pair['difference']:+.1f}",
            *(_p_value(pair[key]) for key in ("p_t", "p_t_holm", "p_wilcoxon", "p_wilcoxon_holm")),
        ]
        for pair in summary["comparisons"]
    ]
    header = ["Pair", "Subjects", "Difference, points", "p, t-test", "corrected", "p, Wilcoxon", "corrected"]
    note = (
        "Two-sided tests, paired by subject, with Holm's correction for all pairs. Wilcoxon's test cannot "
        "reach 0.05 with fewer than six subjects. Folds that share training trials make both optimistic."
    )
    if not rows:
        return ["<h2>Differences between models</h2>", html.text("Paired tests need at least two subjects.")]
    return ["<h2>Differences between models</h2>", html.table(header, rows), html.text(note, "note")]


def _subjects(summary: Summary) -> list[str]:
    columns = [*summary["models"].items(), *((row["title"], row) for row in summary["controls"].values())]
    rows = [
        [subject, *(_number(row["subjects"].get(subject), ".1%") for _, row in columns)]
        for subject in summary["data"]["subjects"]
    ]
    rows.append(["Mean", *(f"{row['subject_mean']:.1%}" for _, row in columns)])
    return ["<h2>Accuracy by subject</h2>", html.table(["Subject", *(name for name, _ in columns)], rows)]


def _model(label: str, row: Summary, scores: Scores, history: Mapping[str, list[float]]) -> list[str]:
    images = [html.image(figures.plot_confusion(scores), f"Confusion matrix of {label}")]
    if len(set(scores.y.tolist())) > 1:
        images.append(html.image(figures.plot_roc(scores), f"ROC curves of {label}"))
    if history.get("loss"):
        images.append(html.image(figures.plot_learning_curves(history), f"Learning curves of {label}"))
    facts = [f"{row['seconds']:.0f} s for all cells."]
    if training := row["training"]:
        recipe = training["recipe"] if isinstance(training["recipe"], str) else "custom"
        facts.append(f"Recipe: {recipe}. Epochs: {training['epochs'] or 'as in the recipe'}.")
    return [
        f"<h3>{escape(label)}</h3>",
        html.text(" ".join(facts), "note"),
        f'<div class="figures">{"".join(images)}</div>',
    ]


def _number(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def _p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else f"{value:.3f}"
