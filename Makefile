# SPDX-License-Identifier: MIT
# The front door. Meson builds userspace; Kbuild builds the modules.

define HELP
make                                     the library and the commands, in build/
make demo  [INPUT=x.wav] [HEADROOM=N]    recover a recording through the QEMU board
make demo PAIR=1                         the same with two thresholds, on a drum
make board [INPUT=x.wav] [HEADROOM=N] [PAIR=1] [PORT=30431]
                                         keep that board up, with iiod on 127.0.0.1
make shell                               a root shell on a freshly booted board
make test                                test-host, -releases, -arm64, -board and -install
make test-fresh [RELEASES="bookworm trixie"]
                                         "make demo test" on each, newly installed; needs root
make soak                                the board's tests and a long run on a debug kernel
make bench                               every published figure
make lint                                the formatters and static checks
make install [PREFIX=/usr/local] [DESTDIR=] [LIBDIR=lib]
make modules [KDIR=]                     the drivers, for the running kernel or KDIR
make deb                                 Debian packages, in build/deb
make cross                               userspace for arm64, in build/arm64/root
make clean

Each installs the Debian packages that it lacks, unless SETUP=no.
MESON_OPTIONS go to Meson, for example MESON_OPTIONS=-Dfftw=disabled.
endef

PREFIX ?= /usr/local
LIBDIR ?= lib
ifndef KDIR
KDIR := /lib/modules/$(shell uname -r)/build
endif
JOBS ?= $(shell nproc)
RELEASES ?= bookworm trixie
WERROR ?= false
# Emulated arithmetic is some 35 times slower, so the long statistical tests run only natively.
# These reach all the vector code. ARM64_TESTS= runs every one of the library's.
ARM64_TESTS ?= admm auto kernels level methods pair properties scan settle stream
# Debian's own, which sees Debian's numpy.
PYTHON ?= /usr/bin/python3
export HELP JOBS PYTHON SETUP WERROR

# Users' text reaches recipes through the environment, unexpanded by make and unparsed by the shell.
$(foreach name,INPUT HEADROOM PAIR PORT DEMO_DIR PREFIX DESTDIR LIBDIR KDIR, \
	$(eval override $(name) := $$(value $(name)))$(eval export $(name)))
MAKEOVERRIDES :=

NEED := scripts/install-packages.sh
MESON_TEST = meson test --no-rebuild --print-errorlogs --timeout-multiplier 10
PYTEST = $(PYTHON) -m pytest --junitxml=build/results/$@.xml
ON_DEBUG := --kernel=debug --no-build
ENDURANCE := board/tests/test_endurance.py
# The board must not outlive make, however make ends.
ON_BOARD = PYTHONPATH=board exec setpriv --pdeathsig TERM $(PYTHON) -m
PLAYING = $${INPUT:+"--input=$$INPUT"} $${HEADROOM:+"--headroom=$$HEADROOM"} \
	$${PAIR:+"--pair=$$PAIR"}

.NOTPARALLEL:
.PHONY: all demo board shell test test-host test-sanitized test-arm64 test-board test-install \
	test-releases test-fresh soak bench lint install modules deb cross clean help board-packages test-packages \
	prefetch configured command

all: configured
	@ninja -C build -j $(JOBS)

command: configured
	@ninja -C build -j $(JOBS) utils/unfold

configured:
	@$(NEED) build
	@test -f build/build.ninja || meson setup --libdir=lib build
	@$(if $(MESON_OPTIONS),meson configure $(MESON_OPTIONS) build)

board-packages:
	@$(NEED) build cross board

test-packages:
	@$(NEED) build cross board test

# Downloads go on while the compiler works. Whoever needs them waits, or reports the failure.
prefetch: board-packages
	@scripts/debian-kernel.sh 6.12 >/dev/null &
	@scripts/arm64-tree.sh runtime >/dev/null &
	@scripts/arm64-tree.sh devel >/dev/null &

demo: prefetch command
	@$(ON_BOARD) demo run $(PLAYING) $${DEMO_DIR:+"--output=$$DEMO_DIR"}

board: prefetch command
	@$(ON_BOARD) demo serve $(PLAYING) $${PORT:+"--port=$$PORT"}

shell: board-packages
	@$(ON_BOARD) harness.shell

test: test-host test-releases test-arm64 test-board test-install

test-host: test-packages all
	$(MESON_TEST) -C build

test-releases: test-packages all
	$(PYTEST) compat

# The host's tests again, under ASan and UBSan, and with the built-in FFT in place of FFTW.
test-sanitized: test-packages
	@test -f build/sanitized/build.ninja || meson setup build/sanitized -Dwerror=$(WERROR) \
		-Dfftw=disabled -Db_sanitize=address,undefined -Doptimization=2 \
		-Dc_args=-fno-sanitize-recover=all
	@ninja -C build/sanitized -j $(JOBS)
	$(MESON_TEST) -C build/sanitized

test-arm64: cross
	@flock build/arm64.lock ninja -C build/arm64 -j $(JOBS)
	$(MESON_TEST) -C build/arm64 --suite libunfold $(ARM64_TESTS)

test-board: test-packages all
	$(PYTEST) board/tests -m 'not soak'

test-install: test-packages deb
	$(PYTEST) debian/tests

test-fresh:
	@$(NEED) fresh
	set -e; for release in $(RELEASES); do scripts/fresh-debian.sh $$release make demo test; done

# The long run lasts a fixed time, so it goes on beside the other tests.
soak: test-packages all
	board/build-image.sh debug
	$(PYTEST) $(ENDURANCE) $(ON_DEBUG) -m soak --junitxml=build/results/endurance.xml & \
		$(PYTEST) board/tests $(ON_DEBUG) --ignore=$(ENDURANCE); \
		status=$$?; wait $$! && exit $$status

bench: board-packages all
	@$(NEED) bench
	bench/run
	$(PYTHON) python/benchmark.py

lint: all
	@$(NEED) board cross lint
	@scripts/lint.sh

install: all
	meson configure build --prefix="$$PREFIX" --libdir="$$LIBDIR"
	ninja -C build -j $(JOBS)
	DESTDIR="$${DESTDIR:+$$(realpath -m -- "$$DESTDIR")}" meson install -C build --no-rebuild
	@if [ -z "$$DESTDIR" ] && [ -w /etc/ld.so.cache ]; then /sbin/ldconfig; fi

modules:
	@scripts/build-modules.sh "$$KDIR" build/modules

deb:
	@$(NEED) build deb
	@scripts/build-debs.sh

cross:
	@$(NEED) cross
	@scripts/cross-build.sh

clean:
	rm -rf build

help:
	@echo "$$HELP"
