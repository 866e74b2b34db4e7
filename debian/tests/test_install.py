# SPDX-License-Identifier: MIT
"""Unfold as users get it: from the Debian packages, and from a clone with "make install"."""

import os
import re
import shutil
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest
import soundfile

TOP = Path(__file__).resolve().parents[2]
SPEECH = "/usr/share/sounds/alsa/Front_Center.wav"
VERSION = re.search(r"version: '(.*?)'", (TOP / "meson.build").read_text())[1]
MODULES = ["modadc-frontend.ko", "modadc-unfolded.ko", "modadc.ko"]
ARCHITECTURE = subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()
CLEAN_ENVIRONMENT = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "LC_ALL": "C.UTF-8", "SETUP": "no"}


def run(*command, cwd=None, **environment):
    result = subprocess.run(command, cwd=cwd, env=CLEAN_ENVIRONMENT | environment,
                            stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@dataclass
class Installation:
    """Shell commands run in folder, which holds the examples and nothing else of the checkout."""

    folder: Path
    prefix: str
    enter: list = field(default_factory=list)
    environment: dict = field(default_factory=dict)

    def __post_init__(self):
        shutil.copytree(TOP / "examples", self.folder, dirs_exist_ok=True)

    def shell(self, script):
        return run(*self.enter, "sh", "-ec", f'cd "$0"; {script}', self.folder, **self.environment)


@pytest.fixture(scope="module")
def headers():
    found = subprocess.check_output([TOP / "scripts/debian-kernel.sh", "6.1", ARCHITECTURE])
    return Path(os.fsdecode(found.rstrip()))


@pytest.fixture(scope="module")
def packages(tmp_path_factory, headers):
    """The packages of "make deb", installed by dpkg in a throwaway view of this machine."""
    if subprocess.run(["unshare", "--mount", "--net", "true"], capture_output=True).returncode:
        pytest.skip("installing packages needs root, and the right to make namespaces")
    folder = tmp_path_factory.mktemp("packages")
    shutil.copytree(TOP / "build/deb", folder / "deb")
    with subprocess.Popen(["unshare", "--mount", "--net", TOP / "debian/tests/throwaway-root",
                           tmp_path_factory.mktemp("root"), folder, headers.parents[3]],
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as root:
        assert root.stdout.readline() == b"ready\n"
        installation = Installation(folder, "/usr", ["nsenter", f"--target={root.pid}", "--mount",
                                                     "--net", "--root", "--wd"])
        kernel = "/lib/modules/" + headers.name.removeprefix("linux-headers-")
        installation.shell(f"mkdir {kernel}; ln -s '{headers}' {kernel}/build; "
                           "dpkg --install deb/*.deb")
        yield installation


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    if not (TOP / ".git").exists():
        pytest.skip("this is not a git checkout")
    folder = tmp_path_factory.mktemp("checkout")
    run("git", "-c", "safe.directory=*", "clone", TOP.as_uri(), folder)
    return folder


@pytest.fixture(scope="module")
def clone(tmp_path_factory, checkout):
    """The last commit, installed under a prefix of its own."""
    prefix = tmp_path_factory.mktemp("prefix")
    run("make", "install", f"PREFIX={prefix}", "MESON_OPTIONS=-Dtests=disabled", cwd=checkout)
    # Nothing installed may lean on the build.
    (checkout / "build").rename(checkout / "moved")
    yield Installation(tmp_path_factory.mktemp("clone"), str(prefix), environment={
        "PATH": f"{prefix}/bin:{CLEAN_ENVIRONMENT['PATH']}",
        "PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig",
        "PYTHONUSERBASE": str(prefix),
        "LD_RUN_PATH": f"{prefix}/lib",
    })


@pytest.fixture(params=["packages", "clone"])
def installed(request):
    return request.getfixturevalue(request.param)


def test_command_recovers_a_recording(installed):
    installed.shell(f"unfold fold {SPEECH} -o folded.wav --lambda 0.05 --bits 12; "
                    "unfold recover folded.wav -o recovered.wav --lambda 0.05")
    source, folded, recovered = (soundfile.read(installed.folder / name)[0]
                                 for name in (SPEECH, "folded.wav", "recovered.wav"))
    assert np.abs(np.unwrap(folded, period=0.1) - source).max() > 0.05
    np.testing.assert_allclose(recovered, source, atol=0.1 / 2**12)


def test_commands_find_their_parts(installed):
    assert VERSION in installed.shell("unfold --version")
    assert "unfoldd" in installed.shell("unfoldd --help")
    assert "--uri" in installed.shell("unfold capture --help")


@pytest.mark.parametrize("libraries", [
    "$(pkg-config --libs unfold)",
    "$(pkg-config --libs --static unfold | sed s/-lunfold/-l:libunfold.a/)",
], ids=["shared", "static"])
def test_c_example_builds_with_pkg_config(installed, libraries):
    assert installed.shell(f"cc minimal.c $(pkg-config --cflags unfold) {libraries}; ./a.out") \
        == "-0.5 unfolds to 1.5\n"


def test_streaming_example_recovers(installed):
    signal = 5 * np.sin(0.2 * np.arange(30000))
    ((signal + 0.25) % 0.5 - 0.25).astype("f4").tofile(installed.folder / "folded.f32")
    installed.shell("cc stream.c $(pkg-config --cflags --libs unfold); "
                    "./a.out 0.25 <folded.f32 >recovered.f32")
    np.testing.assert_allclose(np.fromfile(installed.folder / "recovered.f32", "f4"), signal,
                               atol=1e-5)


def test_every_header_stands_alone(installed):
    assert installed.shell("pkg-config --modversion unfold unfold-iio").split() == [VERSION] * 2
    installed.shell(f"for header in {installed.prefix}/include/unfold*.h; do cc -std=c99 -Wall "
                    "-Werror -fsyntax-only $(pkg-config --cflags unfold-iio) -xc $header; done")


def test_python_package_imports_and_recovers(installed):
    assert installed.shell("python3 -c 'import unfold; print(unfold.__file__)'") \
        .startswith(installed.prefix + "/lib/python3")
    assert installed.shell("python3 recover.py") \
        == "largest error 0.000, deepest fold 20, doubtful spans []\n"


def test_packages_have_the_projects_version(packages):
    assert packages.shell("dpkg-query -W -f '${Version}' unfold") == VERSION


def test_daemon_package_makes_its_user_and_a_valid_unit(packages):
    assert packages.shell("id -gn unfold") == "unfold\n"
    assert packages.shell("systemd-analyze verify --man=no unfoldd.service 2>&1") == ""


def installed_modules(packages):
    return sorted(re.findall(r"\S+\.ko", packages.shell("ls /lib/modules/*/updates/dkms")))


def test_dkms_builds_the_modules_on_installation(packages):
    assert packages.shell("dkms status").count(": installed") == len(MODULES)
    assert installed_modules(packages) == MODULES


def test_a_module_that_does_not_build_costs_only_itself(packages):
    packages.shell(f"for name in modadc modadc-frontend; do dkms unbuild --all $name/{VERSION}; "
                   "done; sed -i '1i #error a later kernel' /usr/src/*/driver/modadc-core.c; "
                   "! dkms autoinstall -k $(ls /lib/modules)")
    assert installed_modules(packages) == ["modadc-frontend.ko", "modadc-unfolded.ko"]


def test_command_recommends_the_libraries_that_it_opens(packages):
    recommended = packages.shell("dpkg-query -W -f '${Recommends}' unfold")
    assert re.fullmatch(r"libmatio\S+, libsndfile\S+", recommended)


def test_clone_builds_the_modules(checkout, headers):
    run("make", "modules", f"KDIR={headers}", cwd=checkout)
    assert sorted(path.name for path in checkout.glob("build/modules/**/*.ko")) == MODULES


def test_destdir_receives_everything(clone, checkout, tmp_path):
    shutil.rmtree(checkout / "build", ignore_errors=True)
    (checkout / "moved").rename(checkout / "build")
    stage = tmp_path / "it's a $(stage)"
    run("make", "install", "PREFIX=/opt/unfold", f"DESTDIR={os.path.relpath(stage, checkout)}",
        cwd=checkout)
    assert [path.name for path in stage.iterdir()] == ["opt"]
    libraries = [f"lib/lib{name}.{kind}" for name in ("unfold", "unfold-iio")
                 for kind in ("a", "so", "so.0", f"so.{VERSION}")]
    for name in [*libraries, "bin/unfold", "bin/unfoldd", "include/unfold.h",
                 "lib/pkgconfig/unfold.pc", "lib/systemd/system/unfoldd.service",
                 "lib/udev/rules.d/90-unfold.rules", "share/man/man1/unfold.1",
                 "share/man/man8/unfoldd.8", "share/bash-completion/completions/unfold"]:
        assert (stage / "opt/unfold" / name).exists(), name


def test_core_needs_only_libm(tmp_path):
    run("meson", "setup", "-Dutils=false", "-Doptimization=0", "-Ddebug=false", tmp_path / "build",
        TOP, PKG_CONFIG_LIBDIR=str(tmp_path), CMAKE="false")
    run("ninja", "-C", tmp_path / "build")
    dynamic = run("readelf", "--dynamic", tmp_path / "build/libunfold/libunfold.so")
    needed = set(re.findall(r"Shared library: \[(lib.*?)\.so", dynamic))
    assert needed == {"libc", "libm"}
