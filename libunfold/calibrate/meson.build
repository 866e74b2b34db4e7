# SPDX-License-Identifier: MIT
unfold_sources += files('calibrate.c', 'contradict.c', 'edges.c', 'fit.c', 'statistics.c')
unfold_headers += files('../include/unfold-calibrate.h')
