import json

import numpy as np
import pytest

from eegzoo import EEGZooWarning, read
from eegzoo.data import Signature, describe, read_continuous
from eegzoo.data.channels import MOTOR
from eegzoo.data.summary import format_description
from eegzoo.errors import InputError
from tests.data.files import CHANNELS, CUES, EVENTS, SFREQ, cut, make_raw, markers, signal, write

MODEL = Signature(("C4", "C3"), 64, 0.5, 128, ("right_hand", "left_hand"))


def test_events_that_match_nothing_list_those_found():
    with pytest.raises(InputError, match=r"no event matches T1.*1 \(2×\), 2 \(2×\)"):
        read(make_raw(), {"T1": "left"})
    with pytest.warns(EEGZooWarning, match="No event matches 3"):
        assert len(read(make_raw(), {1: "left", 3: "right"})) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"events": {"left": 1, "right": 2}}, "event comes first"),
        ({"events": np.array([[256, 0, 1]])}, "annotations_from_events"),
        ({"tmin": 2, "tmax": 1}, "tmax must follow tmin"),
        ({"events": EVENTS, "tmax": 4000}, "lasts 22 s.*in seconds"),
        ({"tmax": 1e18}, "tmax in seconds"),
        ({"window": 0}, "above 0"),
        ({"like": "atcnet"}, "load_model"),
        ({"like": MODEL, "resample": 100}, "takes 64 Hz"),
        ({"subjects": 2}, "no subject 2"),
    ],
)
def test_mistaken_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        read(make_raw(), **options)


def test_typed_labels_match_whatever_their_case():
    raw = make_raw(cues=[(256, "left"), (896, "Left."), (1536, "Stimulus/S  2"), (2176, "-2")])
    with pytest.warns(EEGZooWarning, match=r"took the events 'Left\.' for 'left'"):
        assert read(raw, ["left", 2]).y.tolist() == [0, 0, 1]


def test_cues_are_not_guessed_among_protocol_marks():
    raw = make_raw(cues=sorted(CUES + [(at - 128, 9) for at, _ in CUES]))
    with pytest.raises(InputError, match=r"say which events.*9 \(4×\)"):
        read(raw)


def test_classes_follow_the_mapping_and_may_merge_or_be_absent():
    assert read(make_raw(), {2: "b", 1: "a"}).y.tolist() == [1, 0, 1, 0]
    assert read(make_raw(), {1: "move", 2: "move"}).classes == ["move"]
    assert read(make_raw(), {1: None}).y is None


def test_dropped_trials_are_counted_aloud():
    x = signal()
    x[0, 1000] = np.nan
    raw = make_raw(x)
    raw.annotations.append(13, 0, "BAD boundary")
    with pytest.warns(EEGZooWarning, match="dropped 3 of 4.*1 past the edge.*1 across a break.*1 with NaN"):
        trials = read(raw, EVENTS, tmin=-2.5, tmax=2)
    np.testing.assert_allclose(trials.x, cut(x, -320, 256, CUES[3:]), atol=1e-4)


def test_artefact_flags_are_kept_until_dropped():
    raw = make_raw()
    raw.annotations.append(8, 0.5, "BAD_blink")
    assert read(raw, EVENTS).artifact.tolist() == [False, True, False, False]
    with pytest.warns(EEGZooWarning, match="Dropped 1 of 4"):
        assert read(raw, EVENTS, drop_artifacts=True).y.tolist() == [0, 0, 1]


def test_only_eeg_is_kept_unless_asked():
    names = [*CHANNELS, "HEOG", "AccX", "Photo", "Trigger"]
    raw = make_raw(np.vstack([signal(7), markers() * 1e6]), names, cues=[])
    with pytest.warns(EEGZooWarning, match="not EEG: HEOG, AccX, Photo"):
        assert read(raw, EVENTS).channels == CHANNELS
    assert read(raw, EVENTS, channels=["heog", "c3"]).channels == ["HEOG", "C3"]
    assert read(raw, EVENTS, exclude=["FP1"]).channels == CHANNELS[:3]


def test_unnamed_channels_can_be_named():
    raw = make_raw(channels=["1", "2", "3", "4"])
    with pytest.raises(InputError, match=r"Missing 2 of 2.*names="):
        read(raw, EVENTS, like=MODEL)
    assert read(raw, EVENTS, names=["c3", "Cz", "C4", "EOG"]).channels == CHANNELS[:3]
    assert read(raw, EVENTS, names={"2": "Cz"}).channels == ["1", "Cz", "3", "4"]
    assert read(raw, EVENTS, channels=CHANNELS).channels == CHANNELS
    with pytest.raises(InputError, match=r"4 EEG channels.*2 names"):
        read(raw, EVENTS, names=["C3", "C4"])


def test_unsound_channels_are_reported():
    x = signal(7)
    x[0], x[1], x[2] = 0, np.clip(x[1] * 10 + 187400, None, 187500), x[2] * 10
    with pytest.warns(EEGZooWarning, match="FC3 is railed.*FC5 is flat.*FC1 is at least 5 times noisier"):
        read(make_raw(x, MOTOR[:7]), EVENTS)


def test_like_a_model():
    trials = read(make_raw(), EVENTS, like=MODEL)
    assert (trials.signature, trials.y.tolist()) == (MODEL, [1, 0, 1, 0])
    whole = read(make_raw(), EVENTS).conform(MODEL)
    np.testing.assert_allclose(trials.x[..., 12:-12], whole.x[..., 12:-12], atol=0.05)
    with pytest.warns(EEGZooWarning, match="keep their own classes"):
        assert read(make_raw(), {1: "feet", 2: "tongue"}, like=MODEL).classes == ["feet", "tongue"]
    with pytest.raises(InputError, match=r"model needs 0\.5 to 2\.5 s"):
        read(make_raw(), EVENTS, like=MODEL, tmax=1)
    sliding = read(make_raw(), like=MODEL, step=1)
    assert (len(sliding), sliding.y, sliding.signature) == (21, None, MODEL)


def test_a_continuous_recording_like_a_model():
    recording = read_continuous(make_raw(), like=MODEL)
    assert (recording.channels, recording.x.shape) == (["C4", "C3"], (2, 1408))
    assert [(event.onset, event.name) for event in recording.events][:2] == [(2, "1"), (7, "2")]


def test_pieces_keep_their_trial():
    pieces = read(make_raw(), EVENTS, window=2, step=1, cue_offset=0.5)
    assert pieces.origin.tolist() == np.repeat(range(4), 3).tolist()
    assert pieces.y.tolist() == np.repeat([0, 1, 0, 1], 3).tolist()
    np.testing.assert_allclose(pieces.x[1::3], cut(signal(), 192, 448), atol=1e-4)


def test_several_files(tmp_path):
    files = [write(tmp_path / "a_raw.fif"), write(tmp_path / "b_raw.fif", make_raw(sfreq=160))]
    with pytest.raises(InputError, match=r"a_raw.fif is at 128 Hz and b_raw.fif at 160 Hz"):
        read(files, EVENTS)
    trials = read(files, EVENTS, resample=SFREQ)
    assert (trials.run.tolist(), len(set(trials.origin))) == ([1] * 4 + [2] * 4, 8)
    with pytest.raises(InputError, match="listed twice"):
        read([files[0], files[0]])
    with pytest.raises(InputError, match="use resample="):
        read(files[0], sfreq=250)


def test_ica_removes_blinks_and_keeps_the_rest():
    random = np.random.default_rng(0)
    brain = random.normal(0, 4, (6, 5)) @ random.laplace(size=(5, 7680))
    blinks = np.convolve(np.arange(7680) % 331 == 0, 200 * np.hanning(40), "same")
    x = np.vstack([brain + np.linspace(1, 0.2, 6)[:, None] * blinks, blinks + random.normal(size=7680)])
    raw = make_raw(x, [*MOTOR[:6], "EOG"])
    with pytest.warns(EEGZooWarning, match="ICA removed 1 of 6"):
        cleaned = read_continuous(raw, ica=True, channels=MOTOR[:2]).x
    assert (cleaned - brain[:2]).std(axis=1).max() < 0.1 * blinks.std()
    with pytest.raises(InputError, match="EOG channel"):
        read_continuous(raw.drop_channels("EOG"), ica=True)


def test_description():
    description = describe(make_raw(cues=[*CUES, (5, "\x1b[2J")]))
    assert json.loads(json.dumps(description)) == description
    assert description["amplitude"] == pytest.approx(15, rel=0.1)
    text = format_description(description)
    assert all(part in text for part in ("128 Hz", "22.0 s", "C3, Cz, C4, Fp1", "2 × 1"))
    assert "\x1b" not in text
