# SPDX-License-Identifier: MIT
device_sources = files('device.c')

live_sources = device_sources + files(
  'calibrate.c',
  'capture.c',
  'device_source.c',
  'info.c',
)
