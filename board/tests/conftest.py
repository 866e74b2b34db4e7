# SPDX-License-Identifier: MIT
"""Fixtures for tests on the QEMU board. A kernel warning or oops fails the test that caused it."""

import pytest

from harness import Board, Image


def pytest_addoption(parser):
    parser.addoption("--kernel", choices=["board", "debug"], default="board",
                     help="the kernel to boot; debug has KASAN, lockdep and kmemleak")
    parser.addoption("--no-build", action="store_true", help="boot the image as it was last built")


def retire(board):
    """Resets a board, and fails if its kernel has complained."""
    board.reset()
    faults = board.kernel_faults()
    if faults:
        pytest.fail("the kernel reported a fault:\n" + faults, pytrace=False)


def close_without_leaks(board):
    with board:
        leaks = board.memory_leaks()
    if leaks:
        pytest.fail("kmemleak found:\n" + leaks, pytrace=False)


@pytest.fixture(scope="session")
def image(request):
    image = Image(request.config.getoption("--kernel"))
    if not request.config.getoption("--no-build"):
        image.build()
    return image


@pytest.fixture(scope="session")
def idle_boards():
    boards = []
    yield boards
    for board in boards:
        close_without_leaks(board)


@pytest.fixture
def board(image, idle_boards):
    """The shared board, with no module loaded. One that a test has damaged is replaced."""
    board = idle_boards.pop() if idle_boards else Board(image)
    yield board
    try:
        retire(board)
    except BaseException:
        board.close()
        raise
    idle_boards.append(board)


@pytest.fixture
def boot(image, request):
    """Boots a board of the test's own: boot(overlays=[path or text, ...], cpus=2)."""
    def boot(**options):
        board = Board(image, **options)
        request.addfinalizer(lambda: close_without_leaks(board))
        request.addfinalizer(lambda: retire(board))
        return board
    return boot
