"""Trials, and the one way from files and arrays into them."""

from eegzoo.data.reading import read, read_continuous
from eegzoo.data.recording import Recording
from eegzoo.data.signature import Signature, signature_of
from eegzoo.data.summary import describe
from eegzoo.data.trials import Trials

__all__ = ["Recording", "Signature", "Trials", "describe", "read", "read_continuous", "signature_of"]
