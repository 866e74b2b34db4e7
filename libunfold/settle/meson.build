# SPDX-License-Identifier: MIT
unfold_sources += files('filter.c', 'learn.c', 'mend.c', 'model.c', 'reader.c', 'scan.c', 'settle.c',
                        'sight.c', 'track.c')
