"""Trials, and the one way from files and arrays into them."""

from eegzoo.data.signature import Signature, signature_of
from eegzoo.data.trials import Trials

__all__ = ["Signature", "Trials", "signature_of"]
