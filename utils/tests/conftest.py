# SPDX-License-Identifier: MIT
import pytest

pytest.register_assert_rewrite("support")


@pytest.fixture(autouse=True)
def in_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
