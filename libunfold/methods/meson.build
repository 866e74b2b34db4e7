# SPDX-License-Identifier: MIT
unfold_sources += files('methods.c', 'unwrap.c')
