# SPDX-License-Identifier: MIT
"""The harness itself: every other board test trusts it to notice a failure."""

import os
import random
import select
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from harness import TOP, Board, BoardError, CommandFailed

SHELL = [sys.executable, "-m", "harness.shell"]


def test_command_gives_status_and_both_streams(board):
    result = board.run("echo \"it's\" '$HOME'; echo bad >&2; exit 3", check=False)
    assert (result.status, result.stdout, result.stderr) == (3, "it's $HOME\n", "bad\n")
    with pytest.raises(CommandFailed, match="status 1"):
        board.run("false")


def test_command_that_hangs_times_out(board):
    with pytest.raises(BoardError, match="still running"):
        board.run("sleep 1000", timeout=0.1)


def test_job_gets_ctrl_c(board):
    job = board.start("trap 'exit 7' INT; touch ready; while true; do sleep 1; done")
    board.wait_until("test -e ready")
    assert job.running()
    assert job.stop("INT").status == 7


def test_binary_file_goes_in_and_out(board):
    data = random.Random(1).randbytes(1 << 20)
    board.put("/tmp/a b", data)
    assert board.get("/tmp/a b") == data


def test_user_has_no_privileges(board):
    assert board.run("id -u", user="user").stdout == "1000\n"
    assert board.run("touch /x", user="user", check=False).status == 1


def test_reset_leaves_nothing(board):
    board.run("modprobe ad7476 && touch /tmp/left /host/left")
    job = board.start("sleep 1000")
    board.reset()
    assert job.wait().status == 128 + 9
    assert board.run("grep ad7476 /proc/modules; ls /tmp; ls /host").stdout == ""


def test_iiod_is_on_loopback_only_and_its_link_can_freeze(board):
    board.start_iiod()
    listening = [line.split()[1] for line in Path("/proc/net/tcp").read_text().splitlines()
                 if line.split()[3] == "0A" and line.split()[1].endswith(f":{board.port:04X}")]
    assert listening == [f"0100007F:{board.port:04X}"]

    with socket.create_connection(("127.0.0.1", board.port), timeout=60) as link:
        link.sendall(b"VERSION\r\n")
        assert link.recv(100).startswith(b"0.")
        board.set_link(False)
        link.sendall(b"VERSION\r\n")
        link.settimeout(0.5)
        with pytest.raises(TimeoutError):
            link.recv(100)


def test_kernel_panic_is_noticed(image):
    with Board(image) as board:
        assert board.kernel_faults() == ""
        with pytest.raises(BoardError, match="has stopped"):
            board.run("echo c >/proc/sysrq-trigger")
        assert "Kernel panic" in board.kernel_faults()


def test_port_in_use_is_named(image):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(BoardError, match=f"127.0.0.1:{port}"):
            Board(image, port=port)


def test_shell_runs_a_script():
    result = subprocess.run(SHELL, cwd=TOP / "board", input=b"cd /sys\npwd\nexit 4\n",
                            stdout=subprocess.PIPE)
    assert (result.returncode, result.stdout) == (4, b"/sys\n")


def test_shell_on_a_terminal_passes_ctrl_c_on():
    ours, theirs = os.openpty()
    with subprocess.Popen(SHELL, cwd=TOP / "board", stdin=theirs, stdout=theirs) as shell:
        os.close(theirs)
        try:
            for awaited, keys in [(b" # ", b"(uname -m; sleep 1000)\n"), (b"aarch64", b"\x03"),
                                  (b" # ", b"exit 0\n")]:
                shown = b""
                while awaited not in shown:
                    assert select.select([ours], [], [], 300)[0], shown
                    shown += os.read(ours, 1)
                os.write(ours, keys)
            assert shell.wait(60) == 0
        finally:
            shell.terminate()
            os.close(ours)
