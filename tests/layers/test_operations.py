"""Single layers against NumPy, SciPy, PyWavelets and stock Keras."""

import keras
import numpy as np
import pytest
from scipy import signal

from eegzoo.layers import filtering, preprocessing
from eegzoo.layers.depth import DepthFilter
from eegzoo.layers.dropout import Dropout
from eegzoo.layers.electrodes import FoldedConv, filter_bank
from eegzoo.layers.power import ChebyshevBank, LogPower, LogVariance
from eegzoo.layers.wavelet import WaveletBands
from tests.models.parity import scramble


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape).astype("float32")


def correlate(x, kernel):
    """Valid correlation of (..., time) with each filter of (taps, filters)."""
    return np.lib.stride_tricks.sliding_window_view(x, len(kernel), axis=-1) @ kernel


@pytest.mark.parametrize(("length", "taps"), [(100, 1), (100, 2), (77, 16), (300, 65), (9, 40)])
def test_moments_without_filtering(length, taps):
    x, kernel = noise(5, length) + 1, noise(taps, 3, seed=1)
    filtered = correlate(np.pad(x, ((0, 0), filtering.same_padding(taps))), kernel)
    np.testing.assert_allclose(filtering.filtered_mean(x, kernel.T), filtered.mean(axis=1), atol=1e-4)
    power = np.square(filtered).mean(axis=1)
    np.testing.assert_allclose(filtering.filtered_power(x, kernel.T, pooled=False), power, rtol=1e-4)
    np.testing.assert_allclose(
        filtering.filtered_power(x, kernel.T, pooled=True), power.mean(axis=0), rtol=1e-4
    )


def test_filter_bank_and_folded_conv():
    x, kernel = noise(2, 3, 150), noise(75, 4, seed=1)
    np.testing.assert_allclose(filter_bank(x, kernel), correlate(x, kernel), atol=1e-4)
    layer = FoldedConv(5, 11)
    layer.build(x.shape)
    scramble(layer)
    temporal, bias, full = layer.get_weights()
    expected = np.einsum("bctf,cfg->btg", correlate(x, temporal) + bias, full)
    np.testing.assert_allclose(layer(x), expected, atol=1e-5)


def test_depth_filter_equals_the_unfolded_layers_in_training():
    x, layer = noise(4, 3, 60) + 1, DepthFilter(filters=6, kernel_size=9)
    result = layer(x, training=True)
    maps = np.einsum("bct,cd,df->bctf", x, layer.table.numpy(), layer.mixing.numpy())
    maps = (maps - maps.mean(axis=(0, 1, 2))) / np.sqrt(maps.var(axis=(0, 1, 2)) + 1e-5)
    windows = np.lib.stride_tricks.sliding_window_view(maps, 9, axis=2)
    np.testing.assert_allclose(result, np.einsum("bctfk,kf->bctf", windows, layer.kernel.numpy()), atol=1e-4)


def test_log_poolings():
    x = noise(2, 203, 3)
    pooled = keras.layers.AveragePooling1D(75, 15)(x**2)
    np.testing.assert_allclose(LogPower()(x), np.log(pooled), atol=1e-5)
    np.testing.assert_allclose(
        LogVariance()(x), np.log(x[:, :200].reshape(2, 4, 50, 3).var(2, ddof=1)), atol=1e-5
    )


def test_chebyshev_bank_is_causal_and_selective():
    x = np.sin(2 * np.pi * 18 * np.arange(1000) / 250).astype("float32")[None, None]
    x[..., :200] = 0
    bands = np.asarray(ChebyshevBank(250)(x))[0, 0]
    assert not bands[:200].any()
    amplitude = bands[700:].std(axis=0) * np.sqrt(2)
    assert amplitude[3] == pytest.approx(1, abs=0.05)
    assert np.delete(amplitude, 3).max() < 0.05


def test_wavelet_bands_match_pywavelets():
    pywt = pytest.importorskip("pywt")
    x = noise(1, 256, 1)
    approximation, *details = pywt.wavedec(x[0, :, 0], "db4", "periodization", level=4)
    expected = [band.reshape(16, -1).mean(axis=1) for band in (*details[::-1], approximation)]
    np.testing.assert_allclose(WaveletBands()(x)[0], np.transpose(expected), atol=1e-5)


@pytest.mark.parametrize("rate", [0.1, 0.5, 0.65])
def test_dropout_masks_are_independent(rate):
    layer, ones = Dropout(rate, seed=1), np.ones((64, 100, 32), "float32")
    first, second = (np.asarray(layer(ones, training=True)) for _ in range(2))
    assert np.mean(first == 0) == pytest.approx(rate, abs=0.005)
    assert first.mean() == pytest.approx(1, abs=0.015)
    for other in (second, *(np.roll(first, step, axis) for axis in range(3) for step in (1, 2, 16))):
        assert abs(np.corrcoef(first.ravel(), other.ravel())[0, 1]) < 0.01
    np.testing.assert_array_equal(Dropout(rate, seed=1)(ones, training=True), first)
    np.testing.assert_array_equal(layer(ones), ones)


def test_detrend_survives_a_huge_offset_and_drift():
    x = (noise(2, 3, 500) * 10 + 2e6 + np.linspace(0, 3000, 500)).astype("float32")
    np.testing.assert_allclose(preprocessing.Detrend()(x), signal.detrend(x.astype("float64")), atol=5e-3)


def test_time_filter_equals_scipy():
    x = noise(2, 3, 500)
    expected = signal.sosfiltfilt(signal.tf2sos(*signal.iirnotch(50, 30, fs=250)), x, padlen=250)
    expected = signal.sosfiltfilt(
        signal.butter(4, (8, 60), "bandpass", fs=250, output="sos"), expected, padlen=250
    )
    expected = signal.resample_poly(expected, 16, 25, axis=2, padtype="reflect")
    np.testing.assert_allclose(preprocessing.TimeFilter(250, (8, 60), 4, 50, 160)(x), expected, atol=1e-5)


def test_exponential_standardisation_equals_its_recursion():
    x = noise(200) * 5 + 3
    mean = x[:20].mean()
    variance, expected = x[:20].var(), list((x[:20] - mean) / x[:20].std())
    for value in x[20:]:
        mean += 0.05 * (value - mean)
        variance += 0.05 * ((value - mean) ** 2 - variance)
        expected.append((value - mean) / np.sqrt(variance))
    np.testing.assert_allclose(
        preprocessing.ExponentialStandardize(20, 0.05)(x[None, None])[0, 0], expected, atol=1e-4
    )


@pytest.mark.parametrize("taps", [1, 4, 9])
def test_a_short_filter_has_the_gradients_of_a_depthwise_convolution(taps):
    import tensorflow as tf

    from eegzoo.layers.temporal import short_filter

    x, kernel = (tf.random.stateless_normal(shape, (1, 2)) for shape in ((2, 7, 3), (taps, 3)))
    found = []
    for function in (short_filter, lambda x, k: keras.ops.depthwise_conv(x, k[:, :, None], padding="same")):
        with tf.GradientTape() as tape:
            tape.watch([x, kernel])
            loss = tf.reduce_sum(tf.sin(function(x, kernel)))
        found.append([loss, *tape.gradient(loss, [x, kernel])])
    for ours, expected in zip(*found, strict=True):
        np.testing.assert_allclose(ours, expected, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "stock", "shapes"),
    [("elu", keras.ops.elu, [(3, 50)]), ("product", keras.ops.matmul, [(2, 3, 4), (2, 4, 5)])],
)
def test_a_gradient_of_our_own_is_the_automatic_one(name, stock, shapes):
    import tensorflow as tf

    from eegzoo.layers import gradients

    inputs, found = [3 * tf.random.stateless_normal(shape, (1, 2)) for shape in shapes], []
    for function in (getattr(gradients, name), stock):
        with tf.GradientTape() as tape:
            tape.watch(inputs)
            loss = tf.reduce_sum(tf.sin(function(*inputs)))
        found.append([loss, *tape.gradient(loss, inputs)])
    for ours, expected in zip(*found, strict=True):
        np.testing.assert_allclose(ours, expected, atol=1e-4)
