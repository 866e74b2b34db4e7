# SPDX-License-Identifier: MIT
device_sources = files('device.c')

unfold_live = executable('unfold-live',
  'calibrate.c',
  'capture.c',
  'device_source.c',
  'info.c',
  'main.c',
  device_sources,
  dependencies: [cli_dep, unfold_iio_dep],
  install_rpath: utils_rpath,
  install: true,
  install_dir: get_option('libexecdir') / 'unfold')

live_python = find_program('/usr/bin/python3', native: true, required: false)
if cmocka_dep.found() and live_python.found()
  test('capture', live_python,
       args: ['-m', 'pytest', '-q', meson.current_source_dir() / 'tests'],
       env: {'UNFOLD_BUILD': meson.project_build_root()},
       depends: [unfold_command, unfold_live, print_folded], suite: 'live', timeout: 600)
endif
