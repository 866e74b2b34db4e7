# SPDX-License-Identifier: MIT
"""The parts of bench/run. Each has a run() that measures and publishes."""
