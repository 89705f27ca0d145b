"""Complete models: their class, putting one together, copying and rebuilding it, and its compiled steps.

Importing this package loads Keras, and registers all that it needs to open a saved model.
"""

import sys

import keras

from eegzoo import layers  # noqa: F401
from eegzoo.assembly import adam, model

# A .h5 file names the model's class without its package.
keras.saving.get_custom_objects().setdefault("CompleteModel", model.CompleteModel)
# Pickles, as scikit-learn and joblib make them, may name the classes by these paths.
for _package in ("eegzoo.layers.complete", "eegzoo.layers.checked_model"):
    sys.modules |= {_package: sys.modules[__name__], f"{_package}.model": model, f"{_package}.adam": adam}
