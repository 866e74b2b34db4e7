# SPDX-License-Identifier: MIT
"""An iiod on the loopback whose devices, scan types and faults a test chooses."""

import errno
import re
import socketserver
import threading
from dataclasses import dataclass, field

import numpy as np

DOCTYPE = """<?xml version="1.0" encoding="utf-8"?><!DOCTYPE context [
<!ELEMENT context (device)*><!ATTLIST context name CDATA #REQUIRED>
<!ELEMENT device (channel|attribute)*><!ATTLIST device id CDATA #REQUIRED name CDATA #IMPLIED
label CDATA #IMPLIED>
<!ELEMENT channel (scan-element?,attribute*)>
<!ATTLIST channel id CDATA #REQUIRED type CDATA #REQUIRED>
<!ELEMENT scan-element EMPTY><!ATTLIST scan-element index CDATA #REQUIRED format CDATA #REQUIRED>
<!ELEMENT attribute EMPTY><!ATTLIST attribute name CDATA #REQUIRED>]>"""


@dataclass
class Channel:
    id: str
    type: str
    values: np.ndarray
    attributes: dict = field(default_factory=dict)

    def stored(self):
        """One row of bytes for each value, with ones in every bit that is not the value's."""
        order, bits, storage, shift = re.match(r"(.)e:.(\d+)/(\d+).*>>(\d+)", self.type).groups()
        mask = np.uint64((1 << int(bits)) - 1 << int(shift))
        words = np.asarray(self.values, np.int64).astype(np.uint64) << np.uint64(shift) | ~mask
        rows = words.astype("<u8").view(np.uint8).reshape(-1, 8)[:, :int(storage) // 8]
        return rows[:, ::-1] if order == "b" else rows


@dataclass
class Device:
    """trigger is None if it takes none. at_end is "timeout", "close", "silence" or an errno."""

    name: str
    channels: list = field(default_factory=list)
    attributes: dict = field(default_factory=dict)
    trigger: str | None = None
    at_end: str | int = "timeout"
    open_error: int = 0
    # From this scan on, another client has every channel enabled.
    joined_at: int | None = None
    label: str | None = None
    # So many attempts to open it find it busy.
    busy_opens: int = 0
    # It refuses to stream two voltages, as the ADS1115's driver does.
    one_at_a_time: bool = False
    buffered: bool = True

    def scans(self, mask):
        """Laid out as the kernel does: each element aligned, and the scan to the largest."""
        columns = [c.stored() for i, c in enumerate(self.channels) if mask >> i & 1]
        parts, size = [], 0
        for column in [*columns, None]:
            align = max(c.shape[1] for c in columns) if column is None else column.shape[1]
            parts.append(np.full((len(columns[0]), -size % align), 0xA5, np.uint8))
            if column is not None:
                parts.append(column)
                size += -size % align + align
        return np.hstack(parts)


def attributes_xml(attributes):
    return "".join(f'<attribute name="{name}"/>' for name in attributes)


def device_xml(device_id, device):
    def element(index, channel):
        scan_type = channel.type.replace(">", "&gt;")
        return f'<scan-element index="{index}" format="{scan_type}"/>' * device.buffered

    channels = "".join(
        f'<channel id="{channel.id}" type="input">{element(index, channel)}'
        f"{attributes_xml(channel.attributes)}</channel>"
        for index, channel in enumerate(device.channels))
    label = f' label="{device.label}"' if device.label else ""
    return (f'<device id="{device_id}" name="{device.name}"{label}>{channels}'
            f"{attributes_xml(device.attributes)}</device>")


class Session(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        try:
            for line in self.rfile:
                command, *words = line.decode().split() or ["NOTHING"]
                self.server.commands.append([command, *words])
                if getattr(self, "do_" + command, self.unknown)(*words) == "close":
                    return
        except ConnectionError:
            pass

    def reply(self, value):
        if isinstance(value, str):
            self.wfile.write(f"{len(value)}\n{value}\n".encode())
        else:
            self.wfile.write(f"{value}\n".encode())

    def unknown(self, *words):
        self.reply(-errno.EINVAL)

    def do_NOTHING(self):
        pass

    def do_EXIT(self):
        return "close"

    def do_TIMEOUT(self, *words):
        self.reply(0)

    do_SET = do_CLOSE = do_TIMEOUT

    def do_VERSION(self):
        self.wfile.write(b"0.24.fake   \n")

    def do_PRINT(self):
        devices = "".join(device_xml(*item) for item in self.server.devices.items())
        self.reply(f'{DOCTYPE}<context name="network">{devices}</context>')

    def owner(self, device_id, words):
        device = self.server.devices[device_id]
        if words[0] != "INPUT":
            return device.attributes
        return next(c for c in device.channels if c.id == words[1]).attributes

    def do_READ(self, device_id, *words):
        self.reply(self.owner(device_id, words)[words[-1]])

    def do_WRITE(self, device_id, *words):
        text = self.rfile.read(int(words[-1])).decode().rstrip("\0")
        attributes = self.owner(device_id, words)
        available = words[-2] + "_available"
        shared = self.server.devices[device_id].attributes.get(available, text)
        if text not in attributes.get(available, shared).split():
            return self.reply(-errno.EINVAL)
        attributes[words[-2]] = text
        self.reply(int(words[-1]))

    def do_GETTRIG(self, device_id):
        trigger = self.server.devices[device_id].trigger
        self.reply(-errno.ENOENT if trigger is None else trigger or -errno.EIO)

    def do_SETTRIG(self, device_id, trigger_id):
        self.server.devices[device_id].trigger = self.server.devices[trigger_id].name
        self.reply(0)

    def do_OPEN(self, device_id, count, mask):
        device = self.server.devices[device_id]
        if device.busy_opens:
            device.busy_opens -= 1
            return self.reply(-errno.EBUSY)
        if device.one_at_a_time and sum(c.id.startswith("voltage") and int(mask, 16) >> i & 1
                                        for i, c in enumerate(device.channels)) > 1:
            return self.reply(-errno.EINVAL)
        joined = device.joined_at
        everything = (1 << len(device.channels)) - 1
        self.stretches = [(int(mask, 16), device.scans(int(mask, 16))[:joined])]
        if joined is not None:
            self.stretches.append((everything, device.scans(everything)[joined:]))
        self.reply(-(errno.EINVAL if device.trigger == "" else device.open_error))

    def do_READBUF(self, device_id, size):
        while self.stretches and not len(self.stretches[0][1]):
            del self.stretches[0]
        if not self.stretches:
            return self.end(self.server.devices[device_id].at_end)
        mask, scans = self.stretches[0]
        count = int(size) // scans.shape[1]
        data = scans[:count].tobytes()
        self.stretches[0] = (mask, scans[count:])
        self.wfile.write(f"{len(data)}\n{mask:08x}\n".encode() + data)
        if len(data) < int(size):
            self.reply(0)

    def end(self, how):
        self.server.drained.set()
        if isinstance(how, int):
            self.reply(-how)
        elif how == "timeout":
            self.reply(-errno.ETIMEDOUT)
        return how


class FakeIiod(socketserver.ThreadingTCPServer):
    """A device without channels is a trigger. drained is set when every scan has been fetched."""

    daemon_threads = True

    def __init__(self, *devices):
        super().__init__(("127.0.0.1", 0), Session)
        self.devices = {f"iio:device{i}" if device.channels else f"trigger{i}": device
                        for i, device in enumerate(devices)}
        self.uri = f"ip:127.0.0.1:{self.server_address[1]}"
        self.commands = []
        self.drained = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        self.shutdown()
        self.server_close()
