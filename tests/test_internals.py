"""What eegzoo takes from other libraries beyond their public interface, against the installed versions."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import keras
import mne
import numpy as np
import pytest
import scipy.io
import tensorflow as tf

import eegzoo
from eegzoo import _internals

PACKAGE = Path(eegzoo.__file__).parent


def test_no_other_module_uses_a_private_name_of_another_library():
    trees = {path: ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py")}
    del trees[PACKAGE / "_internals.py"]
    ours, used = set(), set()
    for node in (node for tree in trees.values() for node in ast.walk(tree)):
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            ours.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            ours.add(node.id)
        elif isinstance(node, ast.Attribute):
            (ours if isinstance(node.ctx, ast.Store) else used).add(node.attr)
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("getattr", "hasattr"):
            used.add(str(getattr(node.args[1], "value", "")))
        elif isinstance(node, ast.Import | ast.ImportFrom) and "eegzoo" not in (line := ast.unparse(node)):
            assert not re.search(r"keras\.src|tensorflow\.python|[. ]_[a-z]", line), line
    assert {name for name in used - ours if re.match("_[a-z]", name)} <= {"_asdict", "_replace"}


@pytest.fixture
def model():
    inputs = keras.Input((2,))
    inner = keras.Sequential([keras.layers.Dense(3, name="deep")], name="inner")
    return keras.Model(inputs, keras.layers.Dense(2, name="last")(inner(inputs)))


def test_the_layers_and_wiring_of_a_model(model):
    names = [layer.name for layer in _internals.sublayers(model)]
    assert names[0] == model.name and names.index("inner") < names.index("deep")
    assert _internals.sublayers("no layer") == []
    assert [_internals.is_functional(part) for part in (model, model.layers[-1])] == [True, False]
    assert [call.operation.name for call in _internals.calls_in(model)][:2] == ["last", "inner"]
    (source,) = _internals.call_behind(model.output).input_tensors
    assert _internals.call_behind(source).operation.name == "inner"


def test_what_a_model_was_compiled_with(model):
    schedule, metric = keras.optimizers.schedules.CosineDecay(0.1, 9), keras.metrics.MeanAbsoluteError()
    model.compile(keras.optimizers.SGD(schedule), "mse", metrics=[metric, "mse"])
    assert _internals.compile_arguments(model)["metrics"][0] is metric
    assert _internals.learning_schedule(model.optimizer) is schedule
    assert _internals.optimized_weights(model) == []
    model.optimizer.build(model.weights[:1:-1])
    assert _internals.optimized_weights(model) == [3, 2]
    _internals.build_metrics(model, np.zeros((1, 2)), model.output)
    assert len(model.metrics_variables) == 6


def test_tensorflow_functions():
    factor = tf.Variable(3.0)
    function = tf.function(lambda x: x * factor).get_concrete_function(tf.TensorSpec(()))
    with _internals.without_deprecations():
        frozen = _internals.frozen(function)
    factor.assign(5)
    assert tf.nest.flatten(frozen(tf.constant(2.0)))[0] == 6
    definition = type(function.function_def).FromString(function.function_def.SerializeToString())
    definition.signature.name = "registered_by_a_test"
    for _ in range(2):
        _internals.register_function(definition)
    call = {"args": [tf.constant(2.0), factor.handle], "Tout": [tf.float32], "f": "registered_by_a_test"}
    assert tf.raw_ops.StatefulPartitionedCall(**call)[0] == 10
    assert _internals.ops_are_deterministic() is False


def test_the_gains_of_an_edf_file_and_the_fields_of_a_struct(tmp_path):
    edfio = pytest.importorskip("edfio")
    signals = [edfio.EdfSignal(np.arange(8.0), 8, label=u, physical_dimension=u) for u in ("uV", "mV")]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    raw = mne.io.read_raw_edf(tmp_path / "a.edf", verbose="error")
    assert _internals.edf_gains(raw) == pytest.approx([1e-6, 1e-3])
    scipy.io.savemat(tmp_path / "a.mat", {"s": {"x": 1, "y": 2}})
    struct = scipy.io.loadmat(tmp_path / "a.mat", struct_as_record=False, squeeze_me=True)["s"]
    assert (_internals.struct_fields(struct), _internals.struct_fields({})) == (["x", "y"], None)


HOOK = """
import importlib.util, os, pickle, sys
import eegzoo
assert importlib.util.find_spec("keras").loader.is_package("keras") and "keras" not in sys.modules
assert os.environ["TF_XLA_FLAGS"] == "--tf_xla_persistent_cache_read_only"
import keras
assert keras.saving.get_registered_object("eegzoo>Stem")
assert type(keras.__loader__) is type(eegzoo.__loader__) and keras.__spec__.loader is keras.__loader__
assert not [finder for finder in sys.meta_path if type(finder).__module__.startswith("eegzoo")]
assert pickle.loads(b"ceegzoo.layers.complete.model\\nCompleteModel\\n.").__name__ == "CompleteModel"
assert pickle.loads(b"ceegzoo.layers.checked_model.model\\nCompleteModel\\n.").__name__ == "CompleteModel"
assert pickle.loads(b"ceegzoo.training.recipes\\nPreprocessing\\n.") is eegzoo.Preprocessing
"""


def test_the_import_hook_registers_our_layers_and_leaves_no_trace(monkeypatch):
    monkeypatch.setenv("TF_XLA_FLAGS", "--tf_xla_persistent_cache_read_only")
    done = subprocess.run([sys.executable, "-c", HOOK], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
