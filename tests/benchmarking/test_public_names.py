"""Importing the public packages, and their names, loads no TensorFlow."""

import subprocess
import sys

USE = """
import sys
from eegzoo.deploy import *
from eegzoo.evaluation import *
from eegzoo.training import *

assert benchmark.__module__ == "eegzoo.evaluation.benchmarking.grid" and "atcnet-2a" in EXPERIMENTS
assert "tensorflow" not in sys.modules
"""


def test_the_names_need_no_tensorflow():
    done = subprocess.run([sys.executable, "-c", USE], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
