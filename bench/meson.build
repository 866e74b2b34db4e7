# SPDX-License-Identifier: MIT
kissfft_dep = dependency('kissfft-float', required: false)
if kissfft_dep.found()
  executable('scalar-fsr', 'scalar_fsr.c', c_args: '-fno-tree-vectorize',
             dependencies: [kissfft_dep, m_dep])
endif
