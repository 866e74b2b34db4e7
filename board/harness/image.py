# SPDX-License-Identifier: MIT
"""The files that the board boots from."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Image:
    """A kernel and its root file system. The flavour is "board" or "debug"."""

    flavour: str = "board"

    def build(self) -> None:
        subprocess.run([TOP / "board/build-image.sh", self.flavour], check=True)

    @property
    def kernel(self) -> Path:
        return TOP / "build/image" / self.flavour / "Image"

    @property
    def initramfs(self) -> Path:
        return self.kernel.with_name("initramfs.cpio")

    @property
    def kernel_source(self) -> Path:
        """The unpacked Linux tree, for its device trees and scripts."""
        return (self.kernel.resolve().parents[3] / "source").resolve()


def compile_overlay(source: Path | str) -> bytes:
    """Compiles a device tree overlay, given as a file or as text."""
    text = source.read_text() if isinstance(source, Path) else source
    return subprocess.run(["dtc", "-q", "-@", "-I", "dts", "-O", "dtb"], input=text.encode(),
                          stdout=subprocess.PIPE, check=True).stdout
