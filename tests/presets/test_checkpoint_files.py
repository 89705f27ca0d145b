"""PyTorch's files are read as data. They are written here by hand, in its two layouts."""

import io
import os
import pickle
import struct
import sys
import types
import zipfile
from collections import OrderedDict

import numpy as np
import pytest

import eegzoo
from eegzoo.presets import convert_state_dict
from eegzoo.presets.checkpoint_files import read_torch

VALUES = np.arange(12, dtype="<f4")


class Reduced:
    def __init__(self, *reduction):
        self.reduction = reduction

    def __reduce__(self):
        return self.reduction


def checkpoint(make, legacy=False, protocol=2):
    """Return the bytes of `make(tensor)`, where `tensor(offset, shape, strides)` is a view of `VALUES`."""
    modules = {name: types.ModuleType(name) for name in ("torch", "torch._utils")}
    for module, name in (("torch", "FloatStorage"), ("torch._utils", "_rebuild_tensor_v2")):
        setattr(modules[module], name, type(name, (), {"__module__": module}))
    storage, file = object(), io.BytesIO()

    class Writer(pickle.Pickler):
        def persistent_id(self, value):
            return ("storage", modules["torch"].FloatStorage, "0", "cuda:0", 12) if value is storage else None

    def tensor(*view):
        return Reduced(modules["torch._utils"]._rebuild_tensor_v2, (storage, *view, False, OrderedDict()))

    with pytest.MonkeyPatch.context() as patch:
        for name, module in modules.items():
            patch.setitem(sys.modules, name, module)
        Writer(file, protocol).dump(make(tensor))
    if legacy:
        head = b"".join(pickle.dumps(part, 2) for part in (0x1950A86A20F9469CFC6C, 1001, {}))
        return head + file.getvalue() + pickle.dumps(["0"], 2) + struct.pack("<q", 12) + VALUES.tobytes()
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("model/data.pkl", file.getvalue())
        archive.writestr("model/data/0", VALUES.tobytes())
    return packed.getvalue()


def usual(tensor):
    state = OrderedDict({"a.weight": tensor(0, (3, 4), (4, 1)), "b": tensor(1, (2, 3), (1, 4))})
    return {"epoch": 3, "score": np.float64(0.5), "state_dict": state, "more": (tensor(5, (), ()),)}


def read(data, tmp_path):
    (tmp_path / "model.pt").write_bytes(data)
    return read_torch(tmp_path / "model.pt")


@pytest.mark.parametrize(("legacy", "protocol"), [(False, 2), (False, 5), (True, 2)])
def test_views_of_a_storage(legacy, protocol, tmp_path):
    found = read(checkpoint(usual, legacy, protocol), tmp_path)
    assert {name: array.tolist() for name, array in found.items()} == {
        "state_dict.a.weight": VALUES.reshape(3, 4).tolist(),
        "state_dict.b": [[1, 5, 9], [2, 6, 10]],
        "more.0": 5,
    }


def test_nothing_in_it_runs(tmp_path):
    (path := tmp_path / "model.ckpt").write_bytes(
        checkpoint(lambda tensor: {"w": Reduced(os.mkdir, (str(tmp_path / "ran"),))})
    )
    with pytest.raises(eegzoo.EEGZooError, match="it lacks"):
        convert_state_dict("frnet", path, n_channels=3, n_samples=64, n_classes=2)
    assert not (tmp_path / "ran").exists()


def holding_itself(tensor):
    own = {}
    own["again"] = own
    return own


def doubling(tensor):
    own = {}
    for _ in range(60):
        own = {"a": own, "b": own}
    return own


@pytest.mark.parametrize(
    "make",
    [
        lambda tensor: {"w": tensor(0, (13,), (1,))},
        lambda tensor: {"w": tensor(11, (3,), (-1,))},
        lambda tensor: {"w": tensor(0, (10**5, 10**5), (0, 0))},
        holding_itself,
        doubling,
    ],
    ids=["beyond", "backwards", "huge", "cycle", "doubling"],
)
def test_what_would_leave_the_file_or_fill_the_memory_is_refused(make, tmp_path):
    with pytest.raises(eegzoo.errors.FileError, match="Expected a PyTorch checkpoint"):
        read(checkpoint(make), tmp_path)


def test_an_archive_that_unpacks_to_too_much(tmp_path):
    with zipfile.ZipFile(packed := io.BytesIO(checkpoint(usual)), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("model/data/1", bytes(10**7))
    with pytest.raises(eegzoo.errors.FileError, match="far more"):
        read(packed.getvalue(), tmp_path)
