"""Export to LiteRT, ONNX and SavedModel, and decoding of live EEG. Importing this loads no TensorFlow."""

from eegzoo.deploy.decoder import Decision, Decoder
from eegzoo.deploy.exporting import ExportReport, export
from eegzoo.deploy.lsl import LSLInput, LSLOutput
from eegzoo.deploy.runtime import ExportedModel, load

__all__ = ["Decision", "Decoder", "ExportReport", "ExportedModel", "LSLInput", "LSLOutput", "export", "load"]
