# SPDX-License-Identifier: MIT
unfold_include = include_directories('include')
unfold_private_include = include_directories('.', 'include')
unfold_headers = files('include/unfold.h')
unfold_sources = files(
  'core/causes.c',
  'core/choice.c',
  'core/hurry.c',
  'core/intake.c',
  'core/level.c',
  'core/mean.c',
  'core/options.c',
  'core/output.c',
  'core/pool.c',
  'core/queue.c',
  'core/samples.c',
  'core/spans.c',
  'core/stream.c',
  'core/whole.c',
  'kernels/avx2.c',
  'kernels/cpu.c',
  'kernels/neon.c',
  'kernels/plain.c',
)

# A directory adds to unfold_sources and unfold_headers, and may add {name: files} here.
unfold_tests = {}

subdir('auto')
subdir('settle')
subdir('calibrate')
subdir('methods')
subdir('pair')

libunfold = both_libraries('unfold', unfold_sources,
  include_directories: unfold_private_include,
  dependencies: [m_dep, threads_dep, fft_dep],
  gnu_symbol_visibility: 'hidden',
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'unfold.map',
  link_depends: 'unfold.map',
  version: meson.project_version(),
  install: true)
install_headers(unfold_headers)
pkgconfig.generate(libunfold, description: 'Recovers signals from modulo ADC samples')

unfold_dep = declare_dependency(link_with: libunfold.get_shared_lib(),
                                include_directories: unfold_include)
# For tests and benchmarks, which reach inside.
unfold_private_dep = declare_dependency(link_with: libunfold.get_static_lib(),
                                        include_directories: unfold_private_include,
                                        dependencies: [m_dep, threads_dep, fft_dep])

if cmocka_dep.found()
  subdir('tests')
endif

if iio_dep.found()
  subdir('iio')
endif
