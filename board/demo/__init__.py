# SPDX-License-Identifier: MIT
"""What "make demo" and "make board" run: a recording, played into the emulated chip."""
