# SPDX-License-Identifier: MIT
"""The QEMU process: its command line, device tree, monitor and console."""

import json
import re
import socket
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .image import Image, compile_overlay

IIOD_PORT = 30431
MONITOR_TIMEOUT_S = 60
CONSOLE_LOG = "console.log"
KERNEL_ARGUMENTS = [
    "console=ttyAMA0", "loglevel=5", "panic=-1", "sysrq_always_enabled",
    "suspend.pm_test_delay=0",
    # Hardening and self-tests that are slow to emulate.
    "nokaslr", "norandmaps", "mitigations=off", "rodata=on", "init_on_alloc=0", "lsm=capability",
    "audit=0", "cryptomgr.notests",
    "initcall_blacklist=jent_mod_init,init_encrypted,init_ima,init_evm,"
    "load_system_certificate_list,tracer_init_tracefs,trace_eval_init",
]


class BoardError(Exception):
    """The board did not boot, died, or did not answer in time."""


def _option_value(path: Path) -> str:
    return str(path).replace(",", ",,")


def _hardware(cpus: int) -> list[str]:
    # The Cortex-A53 has no pointer authentication, which is very slow to emulate.
    return ["qemu-system-aarch64", "-nodefaults", "-display", "none", "-machine", "virt",
            "-cpu", "cortex-a53", "-smp", str(cpus), "-m", "2G"]


def _devices(folder: Path, port: int) -> list[str]:
    return [
        "-chardev", f"file,id=console,path={_option_value(folder / CONSOLE_LOG)}",
        "-serial", "chardev:console",
        "-mon", "monitor,mode=control",
        "-device", "virtio-serial-device",
        "-device", "virtserialport,chardev=agent,name=agent",
        "-fsdev", f"local,id=host,security_model=none,path={_option_value(folder / 'host')}",
        "-device", "virtio-9p-device,fsdev=host,mount_tag=host",
        # iiod has no authentication: only this host gets in, and the guest cannot get out.
        "-netdev", f"user,id=net,restrict=on,hostfwd=tcp:127.0.0.1:{port}-:{IIOD_PORT}",
        "-device", "virtio-net-device,netdev=net",
    ]


def _build_device_tree(folder: Path, cpus: int, overlays: Sequence[Path | str]) -> Path:
    tree = folder / "board.dtb"
    subprocess.run([*_hardware(cpus), "-machine", f"dumpdtb={_option_value(tree)}"],
                   check=True, capture_output=True)
    for overlay in overlays:
        compiled = folder / "overlay.dtbo"
        compiled.write_bytes(compile_overlay(overlay))
        subprocess.run(["fdtoverlay", "-i", tree, "-o", tree, compiled], check=True)
    return tree


class Machine:
    """A running QEMU. folder/"host" is the guest's /host; agent is its command port.

    terminal, if given, is a socket to connect to the guest's /dev/hvc0.
    """

    def __init__(self, image: Image, folder: Path, overlays: Sequence[Path | str], cpus: int,
                 port: int, terminal: socket.socket | None) -> None:
        self._console = folder / CONSOLE_LOG
        self._errors = folder / "qemu.log"
        self.agent, agent_end = socket.socketpair()
        monitor, monitor_end = socket.socketpair()
        ends = {"agent": agent_end, "monitor": monitor_end}
        command = ["setpriv", "--pdeathsig", "KILL", *_hardware(cpus), *_devices(folder, port),
                   "-kernel", str(image.kernel), "-initrd", str(image.initramfs),
                   "-dtb", str(_build_device_tree(folder, cpus, overlays)),
                   "-append", " ".join(KERNEL_ARGUMENTS), "-no-reboot"]
        if terminal:
            ends["terminal"] = terminal
            command += ["-device", "virtconsole,chardev=terminal"]
        for name, end in ends.items():
            command += ["-chardev", f"socket,id={name},fd={end.fileno()}"]
        with agent_end, monitor_end, self._errors.open("w") as errors:
            # In a session of its own, so that Ctrl-C reaches only its owner.
            self._process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=errors, stderr=errors,
                pass_fds=[end.fileno() for end in ends.values()], start_new_session=True)
        with monitor:
            monitor.settimeout(MONITOR_TIMEOUT_S)
            self._monitor = monitor.makefile("rwb", buffering=0)
        self._ask("qmp_capabilities")

    def _ask(self, command: str, arguments: dict[str, Any] | None = None) -> Any:
        request = {"execute": command, "arguments": arguments or {}}
        try:
            self._monitor.write(json.dumps(request).encode())
            for line in self._monitor:
                reply = json.loads(line)
                if "return" in reply:
                    return reply["return"]
                if "error" in reply:
                    raise BoardError(f"QEMU refused {command}: {reply['error']['desc']}")
        except ConnectionError:
            pass
        raise self.error("QEMU has stopped")

    def error(self, what: str) -> BoardError:
        """An exception that carries the last words of QEMU and of the kernel."""
        last_lines = self._errors.read_text().splitlines() + self.console().splitlines()[-60:]
        return BoardError("\n".join([what, *last_lines]))

    def console(self) -> str:
        return self._console.read_text(errors="replace") if self._console.exists() else ""

    def forwarded_port(self) -> int:
        table = self._ask("human-monitor-command", {"command-line": "info usernet"})
        return int(re.findall(r"HOST_FORWARD\]\s+\d+\s+127\.0\.0\.1\s+(\d+)", table)[0])

    def set_link(self, up: bool) -> None:
        self._ask("set_link", {"name": "net", "up": up})

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        self._monitor.close()
        self.agent.close()
