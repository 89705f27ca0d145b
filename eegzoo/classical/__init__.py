"""Classical baselines: scikit-learn estimators over arrays shaped (trials, channels, samples)."""

from eegzoo.classical.csp import CSPLDA
from eegzoo.classical.fbcsp import FBCSP
from eegzoo.classical.model import NAMES, ClassicalModel, fit, load
from eegzoo.classical.tangent import TangentSpace
from eegzoo.classical.wavelet import WaveletCSP, WaveletCSPPLV

__all__ = [
    "CSPLDA",
    "FBCSP",
    "NAMES",
    "ClassicalModel",
    "TangentSpace",
    "WaveletCSP",
    "WaveletCSPPLV",
    "fit",
    "load",
]
