# SPDX-License-Identifier: MIT
"""A board that has the Debian packages, and leaves all the starting to systemd and udev.

The packages are those of "make deb", with the programs of "make cross" in place of the host's.
"""

import io
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import soundfile

from demo.player import play
from demo.recording import CODE_V, LAMBDA_V, Recording
from harness import TOP, Board, Image

TONE = Recording(8 * LAMBDA_V * np.sin(np.arange(4000) * 2 * np.pi * 37 / 4000)[:, None], 8000)
PACKAGES = ["unfold", "unfoldd", "libunfold0", "libunfold-iio0"]


@dataclass(frozen=True)
class SystemdImage(Image):
    folder: Path = Path()

    @property
    def initramfs(self):
        return self.folder / "initramfs.cpio"


def programs_in(folder):
    return [path for path in folder.rglob("*")
            if path.is_file() and not path.is_symlink() and path.read_bytes()[:4] == b"\x7fELF"]


def repack_for_arm64(package, scratch, destination):
    tree = scratch / package
    subprocess.run(["dpkg-deb", "--raw-extract", *TOP.glob(f"build/deb/{package}_*.deb"), tree],
                   check=True)
    cross = {path.name: path for path in programs_in(Image().kernel.with_name("userspace"))}
    for path in programs_in(tree):
        shutil.copy(cross[path.name], path)
    for libraries in list(tree.glob("usr/lib/*-linux-gnu*")):
        libraries.rename(libraries.with_name("aarch64-linux-gnu"))
    subprocess.run(["dpkg-deb", "--build", "--root-owner-group", "-Znone", tree, destination],
                   check=True, stdout=subprocess.DEVNULL)


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    Image().build()
    image = SystemdImage(folder=tmp_path_factory.mktemp("image"))
    layer = image.folder / "layer"
    shutil.copytree(TOP / "debian/tests/systemd-rootfs", layer)
    (layer / "debs").mkdir()
    for package in PACKAGES:
        repack_for_arm64(package, image.folder, layer / "debs")
    # So that a file which a package forgets is missing.
    unpackaged = image.kernel.with_name("userspace")
    (layer / "debs/unpackaged").write_text("".join(
        f"/{path.relative_to(unpackaged)}\n" for path in unpackaged.rglob("*") if path.is_file()))
    debian = subprocess.check_output([TOP / "scripts/arm64-tree.sh", "systemd"], text=True)[:-1]
    shutil.copy(Image().initramfs, image.initramfs)
    with image.initramfs.open("ab") as archive:
        for folder in (debian, layer):
            subprocess.run("find . -mindepth 1 -name gconv -prune -o -print | "
                           "cpio --quiet -o -H newc -R 0:0",
                           shell=True, cwd=folder, stdout=archive, check=True)
    with Board(image) as board:
        yield board
        assert board.kernel_faults() == ""


def show(board, name):
    return board.run(f"systemctl show --value --property={name} unfoldd").stdout.strip()


def wait_for_the_daemon(board):
    board.run("for try in $(seq 90); do systemctl is-active -q unfoldd && exit; sleep 1; "
              "[ $(systemctl show --value -p NRestarts unfoldd) -lt 4 ] || break; done; "
              "journalctl --no-pager -n 30 >&2; exit 1", timeout=900)


def assert_serves_the_tone(codes):
    np.testing.assert_allclose(np.frombuffer(codes, "<i4") * CODE_V, TONE.volts[:, 0], atol=CODE_V)


def test_udev_starts_the_daemon_without_privileges(board):
    wait_for_the_daemon(board)
    status = board.read(f"/proc/{show(board, 'MainPID')}/status")
    uid = board.run("id -u unfold").stdout.strip()
    assert uid != "0" and f"Uid:\t{uid}\t{uid}" in status
    assert "CapBnd:\t0000000000000000" in status and "Seccomp:\t2" in status
    assert board.run("stat -c '%G %a' /dev/modadc-feed").stdout == "unfold 660\n"


def test_the_group_may_capture_and_others_may_not(board):
    wait_for_the_daemon(board)
    play(board, TONE)
    read = "iio_readdev -T 60000 -s 4000 modadc-unfolded voltage0"
    assert_serves_the_tone(board.run(read, user="member", timeout=300).data)
    assert board.run(read, user="user", check=False).data == b""
    board.run("unfold capture modadc voltage0 -s 1000 -o member.wav", user="member", timeout=300)
    refused = board.run("unfold capture modadc voltage0 -s 1000 -o user.wav", user="user",
                        check=False)
    assert refused.status != 0 and "group" in refused.stderr


def test_the_manuals_steps_for_a_real_board(board):
    steps = (TOP / "docs/board.md").read_text().partition("## A real board")[2]
    commands = re.findall(r"^ +(unfold .*)", steps, re.MULTILINE)
    wait_for_the_daemon(board)
    play(board, TONE)
    said = board.run(" && ".join(commands), user="member", timeout=600).stdout
    assert "modadc-unfolded" in said and "unfold,lambda-microvolt" in said
    recovered, _ = soundfile.read(io.BytesIO(board.get("/tmp/signal.wav")))
    np.testing.assert_allclose(recovered, np.tile(TONE.volts[:, 0], 12), atol=CODE_V)


def test_a_killed_daemon_comes_back(board):
    wait_for_the_daemon(board)
    killed = show(board, "MainPID")
    board.run(f"kill -KILL {killed}")
    board.wait_until(f"[ $(systemctl show --value -p MainPID unfoldd) != {killed} ]")
    wait_for_the_daemon(board)
    play(board, TONE)
    assert_serves_the_tone(board.run("iio_readdev -T 60000 -s 4000 modadc-unfolded voltage0",
                                     timeout=300).data)
