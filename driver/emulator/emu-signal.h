/* SPDX-License-Identifier: GPL-2.0 */
/* The analog side of the emulator: a source, a folding circuit and a quantiser. */
#ifndef MODADC_EMU_SIGNAL_H
#define MODADC_EMU_SIGNAL_H

#include <linux/prandom.h>
#include <linux/types.h>

#include "../modadc-regs.h"

#define EMU_INPUTS MODADC_MAX_CHANNELS
#define EMU_PPM 1000000
#define EMU_NV_PER_UV 1000

/* docs/ABI/testing/debugfs-modadc-emu describes each of these. */
struct emu_input_settings {
	s64 source;
	s64 gain_ppm;
	s64 offset_microvolt;
	s64 skew_ppm;
};

struct emu_signal_settings {
	struct emu_input_settings inputs[EMU_INPUTS];
	s64 waveform_channels;
	s64 tone_peak_microvolt;
	s64 tone_period;
	s64 noise_microvolt;
	s64 seed;
	s64 bias_microvolt;
	s64 step_error_ppm;
	s64 hysteresis_ppm;
	s64 centre_ppm;
	s64 overshoot_ppm;
	s64 settling_ppm;
	s64 ringing_ppm;
	s64 chatter_ppm;
	s64 mid_fold_ppm;
	s64 outlier_ppm;
	s64 drop_ppm;
};

struct emu_waveform {
	__le32 *microvolts; /* NULL for the tones */
	u32 rows;
	u32 columns;
};

/* Each circuit has its own random numbers, so its samples do not depend on the channel mask. */
struct emu_circuit {
	struct rnd_state random;
	s64 folds;
	s64 overshoot_nv;
	s64 input_nv; /* at the last sample */
	s64 lag_nv; /* what the amplifier has yet to subtract */
	s64 slew_nv; /* how fast that changes, per radian of its natural frequency */
	bool settled; /* it has seen a sample, so a change of folds is a fold */
};

struct emu_signal {
	struct emu_signal_settings set;
	struct emu_waveform waveform;
	struct emu_circuit circuits[EMU_INPUTS];
	struct rnd_state random;
	u64 position;
};

void emu_signal_rewind(struct emu_signal *signal);
void emu_signal_skip(struct emu_signal *signal, u64 samples);
void emu_signal_next(struct emu_signal *signal);
s64 emu_signal_fold(struct emu_signal *signal, unsigned int channel, u32 lambda_uv);
s32 emu_quantise(s64 nanovolts, u32 span_uv, u32 span_codes, s32 min, s32 max);

#endif
