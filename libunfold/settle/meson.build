# SPDX-License-Identifier: MIT
unfold_sources += files('filter.c', 'join.c', 'learn.c', 'mend.c', 'model.c', 'reader.c', 'scan.c', 'settle.c',
                        'sight.c', 'track.c')
unfold_tests += {'settle': files('test_settle.c')}
