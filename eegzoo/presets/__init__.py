"""Pretrained models: the catalogue, loading, and conversion of the original ATCNet files."""

from eegzoo.presets.catalogue import list_presets, preset_info
from eegzoo.presets.loading import load_model
from eegzoo.presets.original import convert_atcnet

__all__ = ["convert_atcnet", "list_presets", "load_model", "preset_info"]
