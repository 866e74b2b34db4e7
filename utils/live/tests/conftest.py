# SPDX-License-Identifier: MIT
import pytest

from devices import Bench


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path)
    yield bench
    if bench.server:
        bench.server.stop()
