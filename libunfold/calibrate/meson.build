# SPDX-License-Identifier: MIT
unfold_sources += files('calibrate.c', 'cholesky.c', 'codes.c', 'contradict.c', 'edges.c', 'fit.c',
                        'holes.c', 'instant.c', 'lively.c', 'slow.c', 'statistics.c')
unfold_headers += files('../include/unfold-calibrate.h')
