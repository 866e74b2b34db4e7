# SPDX-License-Identifier: MIT
unfold_sources += files(
  'b2r2.c',
  'counts.c',
  'differences.c',
  'fsr.c',
  'fsr_paper.c',
  'lasso_b2r2.c',
  'methods.c',
  'prediction.c',
  'unwrap.c',
  'parts/admm.c',
  'parts/admm_kernels.c',
  'parts/checked.c',
  'parts/circulant.c',
  'parts/fft.c',
  have_fftw ? 'parts/fft_fftw.c' : 'parts/fft_builtin.c',
)
