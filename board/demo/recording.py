# SPDX-License-Identifier: MIT
"""The signal at the converter's input."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

# The chip of dts/qemu-virt-modadc.dtso, and the limits of its emulator.
LAMBDA_V = 0.25
CODE_V = LAMBDA_V / 1536  # in_voltageY_lambda_raw at 12 bits
PAIR_CODE_V = CODE_V / 16  # dts/qemu-virt-modadc-pair.dtso sets 16 bits
MAX_CHANNELS = 4
MAX_RATE_HZ = 1_000_000
MAX_SAMPLES = (256 << 20) // 4
MAX_HEADROOM = int((2**31 - 1) / (LAMBDA_V * 1e6))


class DemoError(Exception):
    """Something that the user can mend."""


@dataclass(frozen=True)
class Recording:
    """volts has a row for each conversion and a column for each channel."""

    volts: NDArray[np.float64]
    rate_hz: int

    @property
    def channels(self) -> list[str]:
        return [f"voltage{index}" for index in range(self.volts.shape[1])]

    def waveform(self) -> bytes:
        """As the emulator takes it."""
        return bytes(np.round(self.volts * 1e6).astype("<i4").tobytes())

    def oversampling(self) -> float:
        """The factor by which the rate exceeds that of the band with 99.9% of the energy."""
        energy = np.cumsum((np.abs(np.fft.rfft(self.volts, axis=0)) ** 2).sum(axis=1))
        band = np.searchsorted(energy, 0.999 * energy[-1]) + 1
        return float(np.clip(len(energy) / band, 1.5, 32))


def _check_limits(sound: soundfile.SoundFile) -> None:
    for what, value, limit in (("channels", sound.channels, MAX_CHANNELS),
                               ("samples a second", sound.samplerate, MAX_RATE_HZ),
                               ("samples", sound.frames * sound.channels, MAX_SAMPLES)):
        if value > limit:
            raise DemoError(f"it has {value} {what}, and the emulator plays at most {limit}")


def _read(path: Path, channels: int) -> tuple[NDArray[np.float64], int]:
    # By descriptor, so that the format comes from the content and a missing file says so.
    with soundfile.SoundFile(os.open(path, os.O_RDONLY)) as sound:
        _check_limits(sound)
        samples, rate_hz = sound.read(always_2d=True)[:, :channels], sound.samplerate
    if not np.isfinite(samples).all():
        raise DemoError("it holds samples that are not finite")
    if not samples.any():
        raise DemoError("it is empty or silent, so it has no peak to scale")
    return samples, rate_hz


def load(path: Path, headroom: float, channels: int = MAX_CHANNELS) -> Recording:
    """Reads a sound file's first channels, and scales their peak to headroom times lambda."""
    if not 0 < headroom <= MAX_HEADROOM:
        raise DemoError(f"HEADROOM must be above 0 and at most {MAX_HEADROOM}, not {headroom:g}")
    try:
        samples, rate_hz = _read(path, channels)
    except OSError as error:
        raise DemoError(f"cannot play {path}: {error.strerror}") from None
    except soundfile.LibsndfileError as error:
        raise DemoError(f"cannot play {path}: {error.error_string}") from None
    except DemoError as error:
        raise DemoError(f"cannot play {path}: {error}") from None
    return Recording(samples * (headroom * LAMBDA_V / np.abs(samples).max()), rate_hz)
