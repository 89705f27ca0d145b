import functools

import eegzoo

THIRTEEN = ["C3", "C4", "Cz", "FC1", "FC2", "FC5", "FC6", "CP1", "CP2", "CP5", "CP6", "O1", "O2"]
preset = functools.cache(lambda name="motor-imagery": eegzoo.load_model(name))


def simulated(n_trials=40, channels=THIRTEEN, **options):
    return eegzoo.datasets.simulate(n_trials, channels=channels, **{"sfreq": 125, **options})


def estimate_of(model):
    return model.get_layer("signature").about["calibration"]
