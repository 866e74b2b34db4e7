# SPDX-License-Identifier: MIT
import numpy as np
import pytest

import unfold


def fold(signal, lam):
    return (signal + lam) % (2 * lam) - lam


def test_a_fit_recovers_its_pair():
    rng = np.random.default_rng(1)
    signal = rng.uniform(-8, 8, 3000)
    y = fold(rng.normal(signal, 0.002), 1)
    partner = fold(rng.normal(1.01 * signal + 0.04, 0.002), 0.93)
    fit = unfold.calibrate_pair(y, partner)
    assert (fit.lam, fit.partner_lambda, fit.partner_gain) == pytest.approx((1, 0.93, 1.01), 1e-3)
    assert fit.range > 9
    found = unfold.recover(y, partner=partner, peak=9, **fit.options)
    assert np.abs(found.samples - signal).max() < 0.02
    plain = unfold.calibrate_pair(y, signal / 10, lam=1, plain=True)
    assert plain.partner_lambda is None and plain.partner_gain == pytest.approx(0.1, 1e-3)


def test_a_failed_fit_names_its_cause():
    y = fold(5 * np.sin(np.arange(3000) / 30.1), 1)
    with pytest.raises(ValueError, match="dead"):
        unfold.calibrate_pair(y, 0 * y)
    with pytest.raises(ValueError, match="one sample for each"):
        unfold.calibrate_pair(y, y[1:])


def test_design():
    design = unfold.design_pair(10, 20e-6, 16, least_lambda=0.25)
    assert design.range >= 10 and 0.25 <= design.partner_lambda < design.lam < 0.26
    with pytest.raises(ValueError, match="less noise"):
        unfold.design_pair(1, 0.2, 12)
    with pytest.raises(ValueError, match="bits"):
        unfold.design_pair(1, 0, 1)
