# SPDX-License-Identifier: MIT
"""Fixtures for tests on the QEMU board. A kernel warning or oops fails the test that caused it."""

import contextlib
import functools

import pytest

from harness import KERNELS, Board, Image
from harness.board import DEFAULT_OVERLAYS


def pytest_addoption(parser):
    parser.addoption("--kernel", choices=KERNELS, default=KERNELS[0],
                     help="the kernel to boot; debug has KASAN, lockdep and kmemleak")
    parser.addoption("--no-build", action="store_true", help="boot the image as it was last built")


def kernel_of(item):
    """That of --kernel, unless a mark names another. The debug kernel can run every test."""
    chosen, mark = item.config.getoption("--kernel"), item.get_closest_marker("kernel")
    return mark.args[0] if mark and chosen != "debug" else chosen


def pytest_collection_modifyitems(config, items):
    # The debug kernel comes last, as it may still be building.
    items.sort(key=lambda item: KERNELS.index(kernel_of(item)))
    if config.getoption("--kernel") == "debug":
        idle = [item for item in items
                if item.get_closest_marker("no_soak") or "image" not in item.fixturenames]
        config.hook.pytest_deselected(items=idle)
        items[:] = [item for item in items if item not in idle]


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
def images(request):
    """Gives the image of a kernel, which is built when it is first asked for."""
    @functools.cache
    def built(flavour):
        if not request.config.getoption("--no-build"):
            Image(flavour).build()
        return Image(flavour)
    return built


@pytest.fixture
def image(images, request):
    return images(kernel_of(request.node))


@pytest.fixture(scope="session")
def idle_boards():
    boards = {}
    yield boards
    with contextlib.ExitStack() as closing:
        for board in boards.values():
            closing.callback(close_without_leaks, board)


@pytest.fixture
def board(image, idle_boards, request):
    """The shared board, with no driver loaded. One that a test has damaged is replaced."""
    mark = request.node.get_closest_marker("overlays")
    setup = (image, mark.args if mark else DEFAULT_OVERLAYS)
    board = idle_boards.pop(setup, None) or Board(*setup)
    yield board
    try:
        retire(board)
    except BaseException:
        board.close()
        raise
    idle_boards[setup] = board


@pytest.fixture
def boot(image, request):
    """Boots a board of the test's own: boot(overlays=[path or text, ...], cpus=2)."""
    def boot(**options):
        board = Board(image, **options)
        request.addfinalizer(lambda: close_without_leaks(board))
        request.addfinalizer(lambda: retire(board))
        return board
    return boot
