# SPDX-License-Identifier: MIT
"""Boots the QEMU board and works it from the host."""

from .board import Board, CommandFailed, Job, Result
from .image import KERNELS, TOP, Image, compile_overlay
from .machine import BoardError

__all__ = ["KERNELS", "TOP", "Board", "BoardError", "CommandFailed", "Image", "Job", "Result",
           "compile_overlay"]
