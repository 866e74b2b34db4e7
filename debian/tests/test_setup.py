# SPDX-License-Identifier: MIT
"""What "make" says and does about packages on a system that is not the Debian that it knows."""

import re
import shutil
import subprocess

import pytest

from harness import TOP

BASIC_COMMANDS = "dirname env grep nproc sed sort tr xargs echo".split()


@pytest.fixture
def system(tmp_path):
    """Runs the installer where there are only basic commands and the given shell scripts."""
    def install(**scripts):
        for name in BASIC_COMMANDS:
            (tmp_path / name).symlink_to(shutil.which(name))
        for name, body in scripts.items():
            script = tmp_path / name.replace("_", "-")
            script.write_text(f"#!/bin/sh\n{body}\n")
            script.chmod(0o755)
        return subprocess.run([TOP / "scripts/install-packages.sh", "build"], check=True, text=True,
                              env={"PATH": str(tmp_path)}, stderr=subprocess.PIPE).stderr
    return install


def test_without_apt_it_names_only_what_is_missing(system):
    said = system(cc="", meson="", pkg_config='[ "$2" != libiio ]')
    assert said.splitlines()[1:] == ["  libiio.pc (Debian's libiio-dev)",
                                     "  ninja (Debian's ninja-build)"]


def test_an_unknown_package_is_named_and_the_rest_are_installed(system, tmp_path):
    said = system(id="echo 0", dpkg_query="echo 'installed gcc, make (= 4)'",
                  apt_cache="echo meson; echo make", apt_get='echo "$*" >>"$PATH/log"')
    assert "libiio-dev" in said.splitlines()[-1] and "meson" not in said.splitlines()[-1]
    assert (tmp_path / "log").read_text().endswith("--no-install-recommends meson\n")


def test_no_package_is_named_by_its_soname():
    """Debian renames those from one release to the next."""
    names = [line.split("#")[0].strip() for path in (TOP / "scripts/packages").glob("*.list")
             for line in path.read_text().splitlines()]
    assert "libiio-dev" in names
    assert [name for name in names if re.fullmatch(r"lib.*\d", name)] == []
