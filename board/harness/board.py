# SPDX-License-Identifier: MIT
"""Commands and files on a running board."""

import re
import shlex
import shutil
import socket
import struct
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .image import TOP, Image
from .machine import IIOD_PORT, BoardError, Machine

DEFAULT_OVERLAYS = (TOP / "dts/qemu-virt-modadc.dtso",)
BOOT_TIMEOUT_S = 300
COMMAND_TIMEOUT_S = 60
POLL_US = 20_000
KMEMLEAK = "/sys/kernel/debug/kmemleak"

# struct event of agent.c
EVENT = struct.Struct("<ii")
STATUS_STARTED = -1

KERNEL_FAULT = re.compile(
    r"WARNING:|BUG:|kernel BUG|Oops|Internal error|Unable to handle kernel|Kernel panic|Call trace:"
    r"|UBSAN:|ODEBUG:|INFO: task .* blocked|INFO: \w+ (self-)?detected stall"
    r"|new suspected memory leak")


@dataclass(frozen=True)
class Result:
    """How a command ended. A signal gives the status 128 + its number."""

    status: int
    data: bytes
    stderr: str

    @property
    def stdout(self) -> str:
        return self.data.decode(errors="replace")


class CommandFailed(Exception):
    """A command that had to succeed did not."""


class Job:
    """A command that runs on the board, in a process group of its own."""

    def __init__(self, board: "Board", command: str, files: Path) -> None:
        self.command = command
        self.pid = 0
        self.status: int | None = None
        self._board = board
        self._files = files

    def _read(self, suffix: str) -> bytes:
        path = self._files.with_suffix(suffix)
        return path.read_bytes() if path.exists() else b""

    @property
    def data(self) -> bytes:
        """Its standard output so far."""
        return self._read(".out")

    @property
    def stderr(self) -> str:
        return self._read(".err").decode(errors="replace")

    def running(self) -> bool:
        while self._board.receive_event(0):
            pass
        return self.status is None

    def wait(self, timeout: float = COMMAND_TIMEOUT_S) -> Result:
        """Raises BoardError if it has not ended in time."""
        deadline = time.monotonic() + timeout * self._board.slowdown
        while self.status is None:
            if not self._board.receive_event(deadline - time.monotonic()):
                raise self._board.error(f"still running after {timeout} s: {self.command}\n"
                                        + self.stderr)
        return Result(self.status, self.data, self.stderr)

    def signal(self, name: str) -> None:
        """Sends "INT", "KILL", "STOP"... to all its processes."""
        self._board.run(f"kill -{name} -{self.pid}", check=False)

    def stop(self, name: str = "TERM", timeout: float = COMMAND_TIMEOUT_S) -> Result:
        self.signal(name)
        return self.wait(timeout)


class Board:
    """A booted board with no module loaded and no daemon running.

    shared is the host's view of the guest's /host. uri reaches the guest's iiod from the host.
    Timeouts are multiplied by slowdown, which is above 1 on the debug kernel.
    """

    def __init__(self, image: Image, overlays: Sequence[Path | str] = DEFAULT_OVERLAYS,
                 cpus: int = 2, port: int = 0, terminal: socket.socket | None = None) -> None:
        self.image = image
        self.slowdown = 4 if image.flavour == "debug" else 1
        self._folder = tempfile.TemporaryDirectory(prefix="unfold-board-")
        self.shared = Path(self._folder.name, "host")
        self._jobs_started = 0
        self._running: dict[int, Job] = {}
        self._started_pid = 0
        self._received = b""
        self._console_checked = 0
        self._empty_shared()
        self._machine = Machine(image, self.shared.parent, overlays, cpus, port, terminal)
        try:
            self.port = self._machine.forwarded_port()
            self.uri = f"ip:127.0.0.1:{self.port}"
            self._wait_for_start(BOOT_TIMEOUT_S)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> "Board":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._machine.stop()
        self._folder.cleanup()

    def error(self, what: str) -> BoardError:
        return self._machine.error(what)

    def receive_event(self, timeout: float) -> bool:
        """Takes note of one start or exit. False if there was none in time."""
        self._machine.agent.settimeout(max(timeout, 0))
        while len(self._received) < EVENT.size:
            try:
                part = self._machine.agent.recv(EVENT.size - len(self._received))
            except (socket.timeout, BlockingIOError):
                return False
            except ConnectionError:
                part = b""
            if not part:
                raise self.error("the board has stopped")
            self._received += part
        pid, status = EVENT.unpack(self._received)
        self._received = b""
        if status == STATUS_STARTED:
            self._started_pid = pid
        elif pid in self._running:
            self._running.pop(pid).status = status
        return True

    def _wait_for_start(self, timeout: float) -> int:
        self._started_pid = 0
        while not self._started_pid:
            if not self.receive_event(timeout * self.slowdown):
                raise self.error("the board does not answer")
        return self._started_pid

    def start(self, command: str, user: str = "root") -> Job:
        """Starts a shell command in /tmp. The users are root, unfold and user."""
        self._jobs_started += 1
        name = f".jobs/{self._jobs_started}"
        job = Job(self, command, self.shared / name)
        if user != "root":
            command = f"exec su {user} -c {shlex.quote(command)}"
        line = f"exec </dev/null >/host/{name}.out 2>/host/{name}.err\n{command}"
        self._machine.agent.settimeout(COMMAND_TIMEOUT_S)
        try:
            self._machine.agent.sendall(line.encode() + b"\0")
        except OSError as failure:
            raise self.error("the board has stopped") from failure
        job.pid = self._wait_for_start(COMMAND_TIMEOUT_S)
        self._running[job.pid] = job
        return job

    def run(self, command: str, timeout: float = COMMAND_TIMEOUT_S, check: bool = True,
            user: str = "root") -> Result:
        """Runs a shell command to its end. With check, a status other than 0 raises."""
        result = self.start(command, user).wait(timeout)
        if check and result.status != 0:
            raise CommandFailed(f"status {result.status} from: {command}\n{result.stderr}")
        return result

    def wait_until(self, condition: str, timeout: float = COMMAND_TIMEOUT_S) -> None:
        """Waits until a shell command succeeds."""
        self.run(f"until {condition}; do usleep {POLL_US * self.slowdown}; done", timeout)

    def get(self, path: str) -> bytes:
        return self.run(f"dd bs=256k status=none if={shlex.quote(path)}").data

    def put(self, path: str, data: bytes | Path) -> None:
        (self.shared / ".put").write_bytes(data.read_bytes() if isinstance(data, Path) else data)
        self.run(f"dd bs=256k status=none if=/host/.put of={shlex.quote(path)}")

    def read(self, path: str) -> str:
        """A sysfs attribute, without its newline."""
        return self.get(path).decode().strip()

    def write(self, path: str, value: object) -> None:
        self.run(f"echo {shlex.quote(str(value))} >{shlex.quote(path)}")

    def iio_device(self, name: str) -> str:
        """The sysfs folder of an IIO device, once it has appeared."""
        find = f"grep -slxF {shlex.quote(name)} /sys/bus/iio/devices/iio:device*/name"
        found = self.run(f"until {find}; do usleep {POLL_US * self.slowdown}; done").stdout
        return found.splitlines()[-1].removesuffix("/name")

    def start_iiod(self) -> Job:
        """iiod lists the devices once, so load the modules first."""
        job = self.start("iiod")
        self.wait_until(f"grep -qs ':{IIOD_PORT:04X} 0*:0000 0A' /proc/net/tcp*")
        return job

    def set_link(self, up: bool) -> None:
        """While the link is down, packets vanish and connections stay open."""
        self._machine.set_link(up)

    def dmesg(self) -> str:
        """The kernel's messages since the last reset()."""
        return self.run("dmesg").stdout

    def kernel_faults(self) -> str:
        """The console's new text if it holds a warning, oops, KASAN or lockdep report, or ""."""
        console = self._machine.console()
        new, self._console_checked = console[self._console_checked:], len(console)
        return new if KERNEL_FAULT.search(new) else ""

    def memory_leaks(self) -> str:
        """What kmemleak finds on the debug kernel, or ""."""
        if self.image.flavour != "debug":
            return ""
        # It reports only objects that are 5 s old, and unchanged since the scan before.
        return self.run(f"sleep 5 && echo scan >{KMEMLEAK} && echo scan >{KMEMLEAK} && "
                        f"cat {KMEMLEAK}").stdout

    def _empty_shared(self) -> None:
        # The folder itself stays: QEMU holds it open.
        (self.shared / ".jobs").mkdir(parents=True, exist_ok=True)
        self.shared.chmod(0o777)
        for path in [*self.shared.glob(".jobs/*"), *self.shared.iterdir()]:
            if not path.is_dir():
                path.unlink()
            elif path.name != ".jobs":
                shutil.rmtree(path)

    def reset(self) -> None:
        """Ends every process, unloads every module and empties /tmp, /run and /host."""
        self.set_link(True)
        self.run("board-reset")
        self._empty_shared()
