# SPDX-License-Identifier: MIT
device_sources = files('bias.c', 'device.c')

live_sources = device_sources + files(
  'calibrate.c',
  'capture.c',
  'device_source.c',
  'info.c',
)
