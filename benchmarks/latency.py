"""Time exported models and the streaming decoder, and check the quantised model on real trials.

    python benchmarks/latency.py --braindecode PYTHON --path PHYSIONET

The timed ATCNet is untrained, since its weights do not change its time. The agreement is a preset's.
"""

from __future__ import annotations

import argparse
import json
import os
import platform
import subprocess
import tempfile
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import eegzoo
from eegzoo import deploy
from eegzoo._files import write_text
from eegzoo.assembly import chain
from eegzoo.data.channels import BCI2A
from eegzoo.datasets import load, simulate
from eegzoo.training import RECIPES

FILES = {"litert": "m.tflite", "litert-quantized": "q.tflite", "onnx": "m.onnx", "savedmodel": "m"}
HERE = Path(__file__).parent


def untrained(name: str, trials: eegzoo.Trials) -> Any:
    model = chain.build(name, trials.signature, RECIPES["default"].preprocessing, {}, 0)
    chain.preprocess(model, trials, fit="all")
    return model


def summary(seconds: Any) -> dict[str, float]:
    median, slow = np.percentile(seconds, [50, 99]) * 1e3
    return {"median_ms": round(median, 4), "p99_ms": round(slow, 4)}


def one_trial(folder: Path, repeats: int) -> dict[str, Any]:
    """Time `predict`, with its input checks and preprocessing, on one 22 x 1125 trial; formats take turns."""
    trials = simulate(8, channels=BCI2A, classes=4, sfreq=250, tmax=4.5)
    model, loaded, results = untrained("atcnet", trials), {}, {}
    for kind, file in FILES.items():
        quantize = kind.endswith("quantized")
        report = deploy.export(model, folder / file, trials=trials, quantize=quantize, min_agreement=0)
        loaded[kind] = deploy.load(report.path)
        results[kind] = {"bytes": report.size, "max_difference": report.max_difference}
    seconds: dict[str, list[float]] = {kind: [] for kind in FILES}
    for _ in range(5):
        for kind, exported in loaded.items():
            for _ in range(repeats // 5):
                start = time.perf_counter()
                exported.predict(trials.x[:1])
                seconds[kind].append(time.perf_counter() - start)
    return {kind: {**results[kind], **summary(seconds[kind])} for kind in FILES}


def braindecode_ms(python: str) -> float:
    command = [python, str(HERE / "torch_side.py"), "latency"]
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    return json.loads(printed.splitlines()[-1])["atcnet_ms"]


def streaming(path: Path, windows: int) -> dict[str, Any]:
    """Push 0.1 s chunks of a simulated signal, each of which completes a window, and watch the memory."""
    model = deploy.load(path)
    signature, decoder, process = model.signature, deploy.Decoder(model), psutil.Process()
    x = simulate(1, channels=signature.channels, sfreq=signature.sfreq, tmax=60).x[0]
    hop, sent = round(signature.sfreq / 10), signature.n_samples
    decoder.push(x[:, :sent], np.arange(sent) / signature.sfreq)
    seconds, resident = np.ones(windows), []
    for i in range(windows):
        chunk, stamps = x[:, i % 600 * hop :][:, :hop], (sent + np.arange(hop)) / signature.sfreq
        start = time.perf_counter()
        [_] = decoder.push(chunk, stamps)
        seconds[i] = time.perf_counter() - start
        sent += hop
        if i == windows // 100 or (i + 1) % (windows // 10) == 0:
            resident.append(process.memory_info().rss / 1e6)
    growth = round(resident[-1] - resident[0], 3)
    setting = {"window_shape": [len(x), signature.n_samples], "windows": windows}
    return {**setting, **summary(seconds), "resident_mb": resident, "growth_mb": growth}


def agreement(preset: str, path: str | None, subjects: int, folder: Path) -> dict[str, Any]:
    """Compare a quantised preset with Keras. This is no accuracy: it may have trained on these trials."""
    model = eegzoo.load_model(preset)
    trials = load("physionet", subjects=range(1, subjects + 1), runs=[4, 8, 12], path=path, like=model)
    results: dict[str, Any] = {"preset": Path(preset).name, "subjects": subjects, "n_trials": len(trials)}
    for kind, quantize in (("float32", False), ("quantized", True)):
        report = deploy.export(
            model, folder / "preset.tflite", trials=trials, quantize=quantize, min_agreement=0
        )
        results[kind] = {name: getattr(report, name) for name in ("size", "agreement", "max_difference")}
    return results


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--braindecode", metavar="PYTHON", help="an interpreter that has braindecode")
    parser.add_argument("--preset", default="atcnet-physionet-motor", help="a preset or a model file")
    parser.add_argument("--path", help="a local copy of PhysioNet, instead of a download")
    parser.add_argument("--subjects", type=int, default=18, help="how many PhysioNet subjects")
    parser.add_argument("--windows", type=int, default=100_000, help="the length of the run for memory")
    parser.add_argument("--out", type=Path, default=HERE / "results" / "latency.json")
    args = parser.parse_args()
    if args.windows < 100:
        parser.error("--windows must be at least 100")

    packages = ("tensorflow", "keras", "ai-edge-litert", "onnxruntime")
    results: dict[str, Any] = {
        "version": 1,
        "machine": {"cores": os.cpu_count(), "architecture": platform.machine()},
        "packages": {name: version(name) for name in packages},
    }
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        results["agreement"] = agreement(args.preset, args.path, args.subjects, folder)
        results["one_trial"] = one_trial(folder, min(1000, args.windows))
        if args.braindecode:
            results["braindecode_ms"] = theirs = braindecode_ms(args.braindecode)
            for row in results["one_trial"].values():
                row["speedup"] = round(theirs / row["median_ms"], 2)
        results["streaming"] = streaming(folder / FILES["litert"], max(100, args.windows // 20))
        # The long run takes a smaller model through the same decoder and runtime.
        small = untrained("eegnet", simulate(8, channels=BCI2A, sfreq=250, tmax=1))
        results["memory"] = streaming(deploy.export(small, folder / "small.tflite").path, args.windows)
    write_text(args.out, json.dumps(results, indent=2) + "\n")
    print(json.dumps(results, indent=2))


if __name__ == "__main__":
    main()
