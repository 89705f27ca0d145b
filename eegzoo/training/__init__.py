"""Training, calibrating and predicting. TensorFlow is loaded when a network is first needed."""

import sys

from eegzoo.data.preprocessing import Preprocessing
from eegzoo.fitting import recipes
from eegzoo.fitting.recipes import RECIPES, Augmentation, Recipe
from eegzoo.training.assembling import complete_model, new_head
from eegzoo.training.from_scratch import train
from eegzoo.training.inference import predict
from eegzoo.training.learner import Learner
from eegzoo.training.transfer import adapt, finetune

__all__ = [
    "RECIPES",
    "Augmentation",
    "Learner",
    "Preprocessing",
    "Recipe",
    "adapt",
    "complete_model",
    "finetune",
    "new_head",
    "predict",
    "train",
]

sys.modules[f"{__name__}.recipes"] = recipes  # the path by which pickles may name these classes
