# SPDX-License-Identifier: MIT
"""Boots a board, and joins this terminal to a shell on it. Without a terminal, runs stdin."""

import os
import select
import socket
import sys
import termios
import tty

from . import Board, Image

POLL_S = 0.1


def run_script(board: Board) -> int:
    job = board.start(sys.stdin.read())
    result = job.wait(timeout=24 * 3600)
    sys.stdout.buffer.write(result.data)
    sys.stderr.write(result.stderr)
    return result.status


def relay(board: Board, terminal: socket.socket) -> None:
    keys, screen = sys.stdin.fileno(), sys.stdout.fileno()
    columns, rows = os.get_terminal_size(keys)
    shell = board.start(f"exec <>/dev/hvc0 >&0 2>&0; stty cols {columns} rows {rows}; exec sh -i")
    while shell.running():
        ready, _, _ = select.select([keys, terminal.fileno()], [], [], POLL_S)
        if keys in ready:
            terminal.sendall(os.read(keys, 4096))
        if terminal.fileno() in ready:
            os.write(screen, terminal.recv(4096))


def main() -> int:
    Image().build()
    terminal, board_end = socket.socketpair()
    with Board(Image(), terminal=board_end) as board:
        if not sys.stdin.isatty():
            return run_script(board)
        print(f"The board's /host is {board.shared}. Once started, its iiod is at {board.uri}.\n"
              "exit stops the board.", flush=True)
        settings = termios.tcgetattr(sys.stdin)
        try:
            tty.setraw(sys.stdin)
            relay(board, terminal)
        finally:
            termios.tcsetattr(sys.stdin, termios.TCSADRAIN, settings)
    return 0


if __name__ == "__main__":
    sys.exit(main())
