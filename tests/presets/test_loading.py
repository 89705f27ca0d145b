"""The shipped presets, and loading by name, path and address."""

import json
import shutil
import zipfile

import keras
import numpy as np
import pytest
import tensorflow as tf

import eegzoo
from eegzoo._files import sha256
from eegzoo.data import signature_of
from eegzoo.presets import archive, catalogue, preset_info

MODELS = ("atcnet", "mbeegse", "frnet", "se-eegnet")
SHIPPED = [name for name in eegzoo.list_presets() if "physionet" in name]
SMALL = "se-eegnet-physionet-motor"
SMALL_FILE = catalogue.FOLDER / f"{SMALL}.keras"


def test_the_catalogue_is_complete_and_true_to_the_files():
    kinds = ["", "-motor", *(f"-s{subject:03d}" for subject in range(1, 19))]
    assert set(SHIPPED) == {f"{m}-physionet{kind}" for m in MODELS for kind in kinds} | {
        "atcnet-physionet-c3czc4"
    }
    files = list(catalogue.FOLDER.glob("*.keras"))
    assert {path.stem for path in files} == {
        *SHIPPED,
        "motor-imagery",
        "motor-imagery-4",
        *(f"{m}-any-cap" for m in MODELS),
    }
    assert sum(path.stat().st_size for path in files) <= 40e6
    for path in files:
        card, record = preset_info(path.stem), archive.inspect(path)
        assert (card["sha256"], card["signature"]) == (sha256(path), record["signature"])
        assert record["about"]["simulated"] is False
        assert ("gaze" in card["summary"]) == path.stem.endswith("physionet")


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("subject", [1, 15])
def test_per_subject_scores_come_back(model, subject, real_data):
    name = f"{model}-physionet-s{subject:03d}"
    loaded, card = eegzoo.load_model(name), preset_info(name)
    path = real_data / "physionet" / f"S{subject:03d}" / f"S{subject:03d}R12.edf"
    trials = eegzoo.read(path, events={"T1": "left_hand", "T2": "right_hand"}, like=loaded)
    assert 12 not in card["data"]["runs"]
    assert eegzoo.evaluate(loaded, trials).accuracy == pytest.approx(card["measured"]["accuracy"])


@pytest.mark.parametrize("as_dataset", [False, True])
def test_plain_fit_improves_a_preset(as_dataset):
    keras.utils.set_random_seed(0)
    model = eegzoo.load_model(SMALL)
    # A weak effect: the preset is nearly perfect on a strong one, which leaves nothing to improve.
    trials = eegzoo.datasets.simulate(256, sfreq=160, effect=0.25).conform(model)
    x, y, held = trials.x[:64], trials.y[:64], trials[64:]

    def loss():
        return -np.log(eegzoo.predict(model, held)[np.arange(len(held)), held.y]).mean()

    before, accuracy = loss(), eegzoo.evaluate(model, held).accuracy
    data = [tf.data.Dataset.from_tensor_slices((x, y)).batch(32)] if as_dataset else [x, y]
    model.fit(*data, epochs=15, verbose=0, shuffle=not as_dataset)
    assert loss() < before / 2
    assert eegzoo.evaluate(model, held).accuracy > accuracy


def test_an_address_needs_its_hash(server):
    server.files["/lab.keras"] = SMALL_FILE.read_bytes()
    url, digest = f"{server.url}/lab.keras", sha256(SMALL_FILE)
    with pytest.raises(ValueError, match="needs its SHA-256"):
        eegzoo.load_model(url)
    with pytest.raises(OSError, match="corrupt"):
        eegzoo.load_model(url, sha256="0" * 64)
    server.asked.clear()
    for model in (eegzoo.load_model(url, sha256=digest), eegzoo.load_model(f"{url}#sha256={digest}")):
        assert signature_of(model).to_dict() == preset_info(SMALL)["signature"]
    assert server.asked == ["/lab.keras"]


def test_a_changed_preset_is_refused(tmp_path, monkeypatch):
    for name in ("catalogue.json", "comparison.json"):
        shutil.copy(catalogue.FOLDER / name, tmp_path)
    shutil.copy(catalogue.FOLDER / "se-eegnet-physionet-s001.keras", tmp_path / SMALL_FILE.name)
    monkeypatch.setattr(catalogue, "FOLDER", tmp_path)
    with pytest.raises(OSError, match=r"SHA-256.*Reinstall"):
        eegzoo.load_model(SMALL)


def rewritten(path, member, change):
    with zipfile.ZipFile(SMALL_FILE) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(name, change(source.read(name)) if name == member else source.read(name))
    return path


def test_files_that_are_newer_damaged_or_hold_code(tmp_path):
    def newer(text):
        return json.dumps(json.loads(text)).replace('"format_version": 1', '"format_version": 99')

    other = zipfile.ZipFile(catalogue.FOLDER / "mbeegse-physionet-motor.keras").read("model.weights.h5")
    (tmp_path / "cut.keras").write_bytes(SMALL_FILE.read_bytes()[:5000])
    keras.Sequential([keras.Input((2,)), keras.layers.Lambda(lambda x: x)]).save(tmp_path / "code.keras")
    for path, message in [
        (rewritten(tmp_path / "newer.keras", "config.json", newer), "Upgrade eegzoo"),
        (rewritten(tmp_path / "mixed.keras", "model.weights.h5", lambda _: other), "Could not load"),
        (tmp_path / "cut.keras", "truncated"),
        (tmp_path / "code.keras", "would run code"),
        (tmp_path / "absent.keras", "no model file"),
    ]:
        with pytest.raises(eegzoo.errors.FileError, match=message):
            eegzoo.load_model(path)


def test_unknown_names():
    with pytest.raises(ValueError, match="Did you mean 'atcnet-physionet'"):
        eegzoo.load_model("atcnet-physonet")
    with pytest.raises(ValueError, match="architecture without weights"):
        eegzoo.load_model("atcnet")
