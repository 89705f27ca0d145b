"""What the defaults score on real EEG: `python -m benchmarks.defaults physionet DIR` or `graz FILE`.

physionet trains ATCNet on runs 4, 8 and 12 of subjects 1-12 and scores subjects 13-18 (target 75%).
graz cross-validates ATCNet on BioSig's sample file in five folds (target 85%).
"""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path

import eegzoo
from eegzoo._files import write_text

VERSION = 1
TARGETS = {"physionet": 0.75, "graz": 0.85}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", choices=list(TARGETS))
    parser.add_argument("path")
    args = parser.parse_args()
    if args.data == "graz":
        scores = eegzoo.evaluation.cross_validate("atcnet", eegzoo.read(args.path), folds=5).scores
    else:
        trials = eegzoo.datasets.load("physionet", range(1, 19), runs=[4, 8, 12], path=args.path)
        scores = eegzoo.evaluate(
            eegzoo.train("atcnet", trials[trials.subject <= 12]), trials[trials.subject > 12]
        )
    print(scores)
    record = json.dumps({"version": VERSION, **scores.to_dict()})
    write_text(Path(__file__).parent / "results" / f"defaults-{args.data}.json", record + "\n")
    sys.exit(int(scores.accuracy < TARGETS[args.data]))


if __name__ == "__main__":
    main()
