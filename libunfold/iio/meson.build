# SPDX-License-Identifier: MIT
libunfold_iio = both_libraries('unfold-iio',
  'attribute.c',
  'capture.c',
  'channels.c',
  'describe.c',
  'explain.c',
  'fetcher.c',
  'link.c',
  'loss.c',
  'pace.c',
  'scan.c',
  'source.c',
  'sysfs.c',
  include_directories: unfold_private_include,
  implicit_include_directories: false,
  dependencies: [iio_dep, m_dep, threads_dep],
  gnu_symbol_visibility: 'hidden',
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'unfold-iio.map',
  link_depends: 'unfold-iio.map',
  version: meson.project_version(),
  install: true)
install_headers('../include/unfold-iio.h')
pkgconfig.generate(libunfold_iio, description: 'Reads modulo ADCs through libiio',
                   requires: 'unfold')

unfold_iio_dep = declare_dependency(link_with: libunfold_iio.get_shared_lib(),
                                    dependencies: unfold_dep)

if cmocka_dep.found()
  print_folded = executable('print_folded', 'tests/print_folded.c', dependencies: unfold_iio_dep)
  # The board's tests build it for the board. Here it gets the warnings and the static checks.
  static_library('libiio1_stand_in', 'tests/libiio1_stand_in.c')
  test('scan', executable('test_scan', 'tests/test_scan.c', 'loss.c', 'scan.c',
                          implicit_include_directories: false, dependencies: support_dep),
       env: {'CMOCKA_MESSAGE_OUTPUT': 'TAP'}, protocol: 'tap', suite: 'libunfold')
endif
