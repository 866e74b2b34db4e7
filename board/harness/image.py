# SPDX-License-Identifier: MIT
"""The files that the board boots from."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]

# Debian's own, and one of ours with KUnit, KASAN, lockdep and kmemleak.
KERNELS = ("6.12", "6.1", "newest", "debug")


@dataclass(frozen=True)
class Image:
    """A kernel and its root file system. The flavour is one of KERNELS."""

    flavour: str = KERNELS[0]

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
        found = subprocess.check_output([TOP / "board/build-kernel.sh", "source"], text=True)
        return Path(found.rstrip("\n"))


def compile_overlay(source: Path | str) -> bytes:
    """Compiles a device tree overlay, given as a file or as text."""
    path, text = (source, "") if isinstance(source, Path) else (Path("/dev/stdin"), source)
    return subprocess.run(["dtc", "-q", "-@", "-i", TOP / "dts", "-I", "dts", "-O", "dtb", path],
                          input=text.encode(), stdout=subprocess.PIPE, check=True).stdout
