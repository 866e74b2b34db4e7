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
