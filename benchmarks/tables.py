"""Write the docs' tables from the stored results: `python -m benchmarks.tables`.

A table stands between the lines `<!-- table: NAME -->` and `<!-- end -->`, where NAME is a function here.
"""

from __future__ import annotations

import json
import re
import statistics
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from benchmarks.following import COMPARED, PRESETS, PROTOCOLS
from benchmarks.timing import MAIN
from eegzoo._files import write_text
from eegzoo.evaluation.statistics import compare, holm
from eegzoo.presets.catalogue import read_catalogue

ROOT = Path(__file__).parent.parent
TWO_PRESETS = ("motor-imagery", "atcnet-physionet-c3czc4")
Rows = Iterator[Iterable[object]]


def stored(name: str) -> Any:
    return json.loads((ROOT / "benchmarks" / "results" / f"{name}.json").read_text(encoding="utf-8"))


def with_interval(scores: dict[str, Any]) -> str:
    low, high = scores["interval"]
    return f"{scores['accuracy']:.1%} ({100 * low:.0f}-{100 * high:.0f})"


def _new_lab(titles: dict[str, str]) -> Rows:
    people = stored("new-lab")["people"]
    yield "Method", "Mean", *people
    for key, title in titles.items():
        each = [row["correct"][key] / row["n_trials"] for row in people.values()]
        yield title, f"**{sum(each) / len(each):.1%}**", *(f"{100 * value:.1f}" for value in each)


def new_lab() -> Rows:
    titles = {"adapt": "`adapt`", "finetune": "`finetune`", "unchecked": "`finetune(folds=0)`"}
    rows = {f"{name}/{key}": f"`{name}`, {title}" for name in TWO_PRESETS for key, title in titles.items()}
    yield from _new_lab({**rows, "csp-lda": "CSP + LDA", "tangent-space": "Tangent space"})
    estimates = [row["estimates"][TWO_PRESETS[0]]["accuracy"] for row in stored("new-lab")["people"].values()]
    mean = f"{sum(estimates) / len(estimates):.1%}"
    yield "The estimate on day 3 by `motor-imagery`", mean, *(f"{100 * value:.1f}" for value in estimates)


def _followed(data: str, key: str, value: str = "accuracy") -> list[float]:
    return [row[key][value] for row in stored("following")[data].values() if key in row]


def _mean(data: str, key: str) -> str:
    return f"{sum(each) / len(each):.1%}" if (each := _followed(data, key)) else ""


def following() -> Rows:
    yield "Preset", "Learning from labels, B01 to B06", "The same from the unadapted preset"
    for name in PRESETS:
        each = ", ".join(f"{100 * value:.0f}" for value in _followed("bci2b", f"{name}/labels"))
        yield f"`{name}`", each, _mean("bci2b", f"{name}/unadapted")


def compared() -> dict[str, Any]:
    """Return the content of weights/comparison.json, from which `eegzoo list` and the presets' cards read."""
    columns = {
        f"{title}, {key}": (data, key)
        for title, data in (("2b", "bci2b"), ("Two labs", "hands"), ("Grasp", "grasp"))
        for key in PROTOCOLS
        if data == "bci2b" or key != "drift"
    }
    presets = {
        name: {
            title: round(statistics.fmean(_followed(data, f"{name}/{key}")), 6)
            for title, (data, key) in columns.items()
        }
        for name in COMPARED
    }
    protocol = (
        "Left against right hand for six people of BCI IV-2b, who were not trained on: placed and adapted on "
        "the first 40 trials of day 3, without labels; days 4 and 5 are scored."
    )
    return {"protocol": protocol, "n_trials": 1440, "presets": presets}


def comparison() -> Rows:
    presets, cards = compared()["presets"], read_catalogue()
    yield "Preset", "Trained on", *presets[PRESETS[0]]
    for name, scores in presets.items():
        data = cards[name]["data"]
        people = len(data["subjects"]) if "subjects" in data else data["people"].split()[0]
        yield f"`{name}`", f"{people} people", *(f"{score:.1%}" for score in scores.values())


def headline() -> Rows:
    yield "Preset", "Frozen", "Following drift", "Learning from each cue"
    for name in PRESETS:
        means = (statistics.fmean(_followed("bci2b", f"{name}/{key}")) for key in PROTOCOLS)
        yield f"`{name}`" + " (linear)" * (name == PRESETS[0]), *(f"{mean:.0%}" for mean in means)


def lopsided() -> Rows:
    yield "Classes", "Frozen", "Drift", "Labels", "Told, given the cues", "Told, without"
    for title, order in {
        "As recorded": PRESETS[0],
        "80:20": "80:20",
        "Blocks of one class": "blocks",
    }.items():
        told = (_followed("bci2b", f"{order}/{key}", "told") for key in ("drift", "uncued"))
        means = (_mean("bci2b", f"{order}/{key}") for key in PROTOCOLS)
        yield title, *means, *(f"{sum(each)} of {len(each)}" for each in told)


def learner_loop() -> Rows:
    yield (
        "Preset",
        "First, ms",
        "Early, ms",
        "Late, ms",
        "Slowest after the first, ms",
        "Early, MB",
        "Late, MB",
    )
    for name, row in stored("learner-loop")["results"].items():
        times = (f"{1e3 * row[f'{key}_s']:.0f}" for key in ("first", "early", "late", "slowest"))
        yield f"`{name}`", *times, f"{row['early_mb']:.0f}", f"{row['late_mb']:.0f}"


def cue_timing() -> Rows:
    yield "Model", "Other busy processes", "Cues", "Median, ms", "Range, ms"
    for name, row in stored("cue-timing")["results"].items():
        span = f"{row['least_ms']:+.0f} to {row['most_ms']:+.0f}"
        yield f"`{name}`", row["n_busy"], row["n_cues"], f"{row['median_ms']:+.0f}", span


def caps() -> Rows:
    names = {"64": "64", "10-20": "19 (10-20)", "13": "13", "3": "C3, Cz, C4", "3 bipolar": "3 bipolar"}
    yield "Channels", *names.values()
    for preset in ("motor-imagery", "motor-imagery-4"):
        scores = read_catalogue()[preset]["measured"]["caps"]
        for method in ("adapt", "finetune"):
            yield f"`{preset}`, `{method}`", *(f"{scores[f'{method}/{cap}']:.1%}" for cap in names)


def live() -> Rows:
    yield (
        *("After", "Threshold", "Hits", "Wrong class", "Missed", "False activations a minute", "Delay, s"),
        "Feet among the false, run 12 and 14",
    )
    for key, row in stored("live")["results"].items():
        (method, threshold), kinds = (
            key.split("/"),
            [row.get(kind, 0) for kind in ("hits", "wrong", "missed")],
        )
        feet = " and ".join(f"{row[f'false_feet/{run}']}/{row[f'false/{run}']}" for run in (12, 14))
        rate, shares = row["false"] / row["rest_ms"] * 6e4, (f"{count / sum(kinds):.0%}" for count in kinds)
        yield (
            f"`{method}`",
            threshold,
            *shares,
            f"{rate:.1f}",
            f"{row['delay']:.1f}" if row["delay"] else "",
            feet,
        )


def rest() -> Rows:
    found = stored("live")["rest_auc"]
    yield "Rest against any cue", "C3, Cz, C4", "O1, Oz, O2"
    yield "ROC-AUC", f"{found['motor']:.2f}", f"{found['visual']:.2f}"


def presets() -> Rows:
    cards = read_catalogue()
    yield "Model", "Broadband", "Motor, adapted", "Motor, not adapted", "Per subject", "Before fine-tuning"
    for model in MAIN:
        broadband, motor = (cards[f"{model}-physionet{kind}"]["measured"] for kind in ("", "-motor"))
        own = [card["measured"] for name, card in cards.items() if name.startswith(f"{model}-physionet-s")]
        means = (sum(row[key] for row in own) / len(own) for key in ("accuracy", "before_finetuning"))
        values = (broadband["accuracy"], motor["accuracy"], motor["without_adapt"], *means)
        yield f"`{model}`", *(f"{value:.1%}" for value in values)
    small = cards["atcnet-physionet-c3czc4"]["measured"]
    yield "`atcnet`, C3 Cz C4", "", f"{small['accuracy']:.1%}", f"{small['without_adapt']:.1%}", "", ""
    for key, control in stored("preset-controls")["controls"].items():
        cell = f"{control['accuracy']:.1%}"
        yield (
            f"Control: {control['title']}",
            *((cell, "") if key == "eyes" else ("", cell)),
            "",
            "",
            "",
        )


def search() -> Rows:
    found = {
        family: json.loads((ROOT / "weights" / f"search-{family}.json").read_text(encoding="utf-8"))
        for family in ("broadband", "motor")
    }
    yield "Candidate", "Broadband", "Motor"
    for name in found["broadband"][0]["validation"]:
        cells = []
        for folds in found.values():
            counts = [fold["validation"][name] for fold in folds if name in fold["validation"]]
            total = sum(count["n_trials"] for count in counts)
            cells.append(f"{sum(count['correct'] for count in counts) / total:.1%}" if total else "")
        yield f"`{name}`", *cells


def calibration() -> Rows:
    correct = stored("calibration")["correct"]
    yield "Calibration trials", 0, 15, 30
    titles = {"adapt": "Pretrained, `adapt`", "finetune": "Pretrained, `finetune`"}
    for method, title in {**titles, "scratch": "From scratch", "csp-lda": "CSP + LDA"}.items():
        keys = ("pretrained/0" if method in titles else "", f"{method}/15", f"{method}/30")
        yield title, *(f"{correct[key] / correct['n_trials']:.1%}" if key else "" for key in keys)


def defaults() -> Rows:
    yield "Data", "Protocol", "Trials", "Accuracy (95% interval)"
    for name, title, protocol in (
        ("physionet", "PhysioNet, 64 channels", "Train on subjects 1-12, score 13-18"),
        ("graz", "BioSig's sample GDF file, 4 channels", "5 folds"),
    ):
        scores = stored(f"defaults-{name}")
        yield title, protocol, scores["n_trials"], with_interval(scores)


def _days(grid: str) -> Rows:
    """One grid of the comparison on 2b, with each model's paired tests against ATCNet."""
    models = stored("days")[grid]
    each = {name: list(row["subjects"].values()) for name, row in models.items()}
    pairs = [compare({name: each[name], "atcnet": each["atcnet"]})[0] for name in each if name != "atcnet"]
    tests = {
        pair.first: (f"{100 * pair.difference:+.1f}", f"{pair.p_t:.2f} ({corrected:.2f})")
        for pair, corrected in zip(pairs, holm([pair.p_t for pair in pairs]), strict=True)
    }
    yield (
        *("Model", "Parameters", "Accuracy (95% interval)", "Against `atcnet`", "p (Holm)"),
        *(*models["atcnet"]["subjects"], "Following drift"),
    )
    for name, row in sorted(models.items(), key=lambda item: -item[1]["accuracy"]):
        yield (
            *(f"`{name}`", f"{row['parameters']:,}", with_interval(row), *tests.get(name, ("", ""))),
            *(*(f"{100 * value:.0f}" for value in each[name]), f"{row['drift']:.1%}"),
        )


def days_own() -> Rows:
    return _days("own")


def days_pooled() -> Rows:
    return _days("pooled")


def days_tuned() -> Rows:
    return _days("tuned")


def leak() -> Rows:
    yield "Random signs", "Split", "Labels", "FRNet (95% interval)", "One nearest neighbour"
    for arm in stored("leak")["arms"]:
        yield (
            "yes" if arm["signs"] else "no",
            "By trial" if arm["by_trial"] else "Pieces at random",
            "Shuffled" if arm["shuffled"] else "True",
            with_interval(arm),
            f"{arm['nearest_neighbour']:.1%}",
        )


def false_alarms() -> Rows:
    yield "Model", "Protocol", "Trials", "Classes", "Mean accuracy", "Above chance", "If taken as independent"
    for case in stored("false-alarms")["cases"]:
        yield (
            f"`{case['model']}`" + ", with a weak effect" * bool(case["effect"]),
            *(f"`{case['protocol']}`, {case['folds']} folds", case["n_trials"], case["n_classes"]),
            *(f"{case[key]:.1%}" for key in ("accuracy", "above_chance", "if_independent")),
        )


def _cells(row: dict[str, Any], form: str, *keys: str) -> list[str]:
    return [format(row[key], form) if key in row else "" for key in keys]


def model_steps() -> Rows:
    yield "Model", "Parameters", "Compiling, s", "Step, ms", "Step on 3 channels, ms"
    for name, row in sorted(stored("speed-models")["results"].items(), key=lambda item: item[1]["step_ms"]):
        yield f"`{name}`", *_cells(row, ",.0f", "parameters", "compile_s", "step_ms", "three_channels_ms")


def steps() -> Rows:
    yield "Model", "eegzoo, ms", "Twin, ms", "Times faster", "braindecode, ms", "Times faster"
    for name, row in stored("speed-steps")["results"].items():
        twin = *_cells(row, ",.0f", "eegzoo_ms", "twin_ms"), *_cells(row, ".1f", "times_twin")
        yield (
            f"`{name}`",
            *twin,
            *_cells(row, ",.0f", "braindecode_ms"),
            *_cells(row, ".1f", "times_braindecode"),
        )
        forms = {"exact": "with `exact`", "bfloat16": "in `mixed_bfloat16`", "product": "as one product"}
        for form, title in forms.items():
            if f"{form}_ms" in row:
                yield f"`{name}` {title}", *_cells(row, ",.0f", f"{form}_ms"), *[""] * 4


def first_call() -> Rows:
    titles = {
        "predict": "`model.predict`",
        "finetune": "`finetune(folds=0)`, 40 steps",
        "finetune, 3 folds": "`finetune`, with its 3 folds",
        "fit": "`model.fit`, 20 epochs, 40 steps",
        "train": "`train`, 800 steps",
    }
    yield "Seconds", "First time ever", "In a later process", "Again in one process", "braindecode"
    for job, title in titles.items():
        row = stored("first-call")["results"][job]
        yield title, *_cells(row, ".1f", "first_s", "cached_s", "second_s", "braindecode_s")


def first_call_parts() -> Rows:
    yield "Tracing the step, s", "Compiling it, s", "800 bare steps, s"
    yield _cells(stored("first-call")["results"]["train"], ".1f", "tracing_s", "compiling_s", "steps_s")


def fit() -> Rows:
    row = stored("speed-fit")["results"]["atcnet"]
    yield "eegzoo, s", "Twin, s (extrapolated)", "Times faster"
    yield *_cells(row, ",.0f", "eegzoo_s", "twin_s"), f"{row['times_twin']:.1f}"


def scale() -> Rows:
    yield "Case", "Step, ms", "Peak memory, GB"
    for case, row in stored("speed-scale")["results"].items():
        yield case, f"{row['step_ms']:,.0f}", f"{row['peak_gb']:.2f}"


def model_loop() -> Rows:
    yield "Model", "After round 5, MB", "After round 10, MB", "Ratio"
    for name, row in stored("model-loop")["results"].items():
        early, late = row["megabytes"][4], row["megabytes"][-1]
        yield f"`{name}`", early, late, f"{late / early:.2f}"


def profile() -> Rows:
    results = stored("profile")["results"]
    yield "Part of the step", *(f"`{name}`" for name in results)
    for part in sorted(next(iter(results.values()))["shares"], reverse=True):
        yield part, *(f"{row['shares'].get(part, 0):.0%}" for row in results.values())
    yield "Kernels in a step", *(row["kernels"] for row in results.values())


def latency() -> Rows:
    found = stored("latency")
    yield "One trial", "Median, ms", "99th percentile, ms", "Times faster than braindecode"
    for name, row in found["one_trial"].items():
        yield name, f"{row['median_ms']:.2f}", f"{row['p99_ms']:.2f}", f"{row['speedup']:.1f}"
    yield "braindecode", f"{found['braindecode_ms']:.2f}", "", ""
    yield (
        "Streaming, litert",
        f"{found['streaming']['median_ms']:.2f}",
        f"{found['streaming']['p99_ms']:.2f}",
        "",
    )


def filled(text: str) -> str:
    """Return a page with each of its tables made anew."""

    def table(match: re.Match[str]) -> str:
        lines = ["| " + " | ".join(map(str, row)) + " |" for row in globals()[match[1]]()]
        lines.insert(1, "|---" * (lines[0].count("|") - 1) + "|")
        return "\n".join([f"<!-- table: {match[1]} -->", *lines, "<!-- end -->"])

    return re.sub(r"<!-- table: (\w+) -->.*?<!-- end -->", table, text, flags=re.DOTALL)


if __name__ == "__main__":
    write_text(ROOT / "weights" / "comparison.json", json.dumps(compared(), indent=1) + "\n")
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        write_text(page, filled(page.read_text(encoding="utf-8")))
