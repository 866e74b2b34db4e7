// SPDX-License-Identifier: GPL-2.0
/*
 * Modulo ADC emulator: an ADS1115 at 3.3 V, with a folding circuit before each input. It converts
 * in real time by its own oscillator. The comparator's pin is not wired.
 */
#include <linux/bitfield.h>
#include <linux/math64.h>

#include "../modadc-compat.h"
#include "emu.h"

enum emu_ads_register {
	EMU_ADS_CONVERSION,
	EMU_ADS_CONFIG,
	EMU_ADS_LOW_THRESHOLD,
	EMU_ADS_HIGH_THRESHOLD,
	EMU_ADS_REGISTERS,
};

#define EMU_ADS_START BIT(15) /* when read, it says that no conversion is running */
#define EMU_ADS_MUX GENMASK(14, 12)
#define EMU_ADS_GAIN GENMASK(11, 9)
#define EMU_ADS_SINGLE_SHOT BIT(8)
#define EMU_ADS_RATE GENMASK(7, 5)
#define EMU_ADS_GROUND EMU_INPUTS

struct emu_ads {
	struct emu_part part;
	s64 clock_error_ppm;
	u16 regs[EMU_ADS_REGISTERS];
	u8 pointer;
	bool converting;
	u16 running_config; /* a conversion ends with the settings that it began with */
	ktime_t ends;
};

static const struct emu_knob emu_ads_knobs[] = {
	EMU_KNOB(struct emu_ads, clock_error_ppm, -EMU_PPM / 10, EMU_PPM / 10, 0),
};

static s64 emu_ads_period_ns(const struct emu_ads *ads)
{
	static const u16 rates_hz[] = { 8, 16, 32, 64, 128, 250, 475, 860 };

	return div64_s64((s64)NSEC_PER_SEC * EMU_PPM,
			 rates_hz[FIELD_GET(EMU_ADS_RATE, ads->running_config)] *
				 (EMU_PPM + ads->clock_error_ppm));
}

static s64 emu_ads_pin_nv(struct emu_ads *ads, unsigned int pin)
{
	if (pin == EMU_ADS_GROUND)
		return 0;

	return clamp_t(s64, emu_part_convert(&ads->part, pin, ads->ends), 0,
		       (s64)EMU_SUPPLY_UV * EMU_NV_PER_UV);
}

static void emu_ads_finish(struct emu_ads *ads)
{
	static const u16 ranges_mv[] = { 6144, 4096, 2048, 1024, 512, 256, 256, 256 };
	static const u8 pins[][2] = {
		{ 0, 1 },
		{ 0, 3 },
		{ 1, 3 },
		{ 2, 3 },
		{ 0, EMU_ADS_GROUND },
		{ 1, EMU_ADS_GROUND },
		{ 2, EMU_ADS_GROUND },
		{ 3, EMU_ADS_GROUND },
	};
	const u8 *pair = pins[FIELD_GET(EMU_ADS_MUX, ads->running_config)];
	u32 range_uv = ranges_mv[FIELD_GET(EMU_ADS_GAIN, ads->running_config)] * 1000;
	s64 nanovolts = emu_ads_pin_nv(ads, pair[0]);

	nanovolts -= emu_ads_pin_nv(ads, pair[1]);
	ads->regs[EMU_ADS_CONVERSION] =
		emu_quantise(nanovolts, range_uv, BIT(15), S16_MIN, S16_MAX);
	ads->converting = false;
}

static void emu_ads_begin(struct emu_ads *ads, ktime_t when)
{
	ads->converting = true;
	ads->running_config = ads->regs[EMU_ADS_CONFIG];
	ads->ends = ktime_add_ns(when, emu_ads_period_ns(ads));
}

static void emu_ads_catch_up(struct emu_ads *ads, ktime_t now)
{
	s64 unseen;

	while (ads->converting && !ktime_before(now, ads->ends)) {
		emu_ads_finish(ads);
		if (ads->regs[EMU_ADS_CONFIG] & EMU_ADS_SINGLE_SHOT)
			return;

		emu_ads_begin(ads, ads->ends);
		unseen = div64_s64(ktime_to_ns(ktime_sub(now, ads->ends)), emu_ads_period_ns(ads));
		if (unseen > 0) {
			ads->ends = ktime_add_ns(ads->ends, unseen * emu_ads_period_ns(ads));
			emu_signal_skip(&ads->part.signal, unseen);
		}
	}
}

/* The first byte sets the pointer, and two more write that register. */
void emu_ads1115_write(struct emu_part *part, const u8 *data, size_t bytes)
{
	struct emu_ads *ads = container_of(part, struct emu_ads, part);
	ktime_t now = ktime_get();
	u16 value;

	if (bytes)
		ads->pointer = data[0] % EMU_ADS_REGISTERS;
	if (bytes < 1 + sizeof(value) || ads->pointer == EMU_ADS_CONVERSION)
		return;

	emu_ads_catch_up(ads, now);
	value = get_unaligned_be16(data + 1);
	ads->regs[ads->pointer] = value;
	if (ads->pointer == EMU_ADS_CONFIG && !ads->converting &&
	    (value & EMU_ADS_START || !(value & EMU_ADS_SINGLE_SHOT)))
		emu_ads_begin(ads, now);
}

void emu_ads1115_read(struct emu_part *part, u8 *data, size_t bytes)
{
	struct emu_ads *ads = container_of(part, struct emu_ads, part);
	u8 word[sizeof(u16)];
	u16 value;

	emu_ads_catch_up(ads, ktime_get());
	value = ads->regs[ads->pointer];
	if (ads->pointer == EMU_ADS_CONFIG)
		value = (value & ~EMU_ADS_START) | (ads->converting ? 0 : EMU_ADS_START);

	put_unaligned_be16(value, word);
	memset(data, 0xff, bytes);
	memcpy(data, word, min(bytes, sizeof(word)));
}

struct emu_part *emu_ads1115_create(struct device *dev, struct dentry *parent)
{
	struct emu_ads *ads;
	int ret;

	ads = devm_kzalloc(dev, sizeof(*ads), GFP_KERNEL);
	if (!ads)
		return ERR_PTR(-ENOMEM);

	ads->regs[EMU_ADS_CONFIG] = 0x8583;
	ads->regs[EMU_ADS_LOW_THRESHOLD] = 0x8000;
	ads->regs[EMU_ADS_HIGH_THRESHOLD] = 0x7fff;

	ret = emu_part_init_adc(&ads->part, dev, parent, "ads1115", EMU_INPUTS);
	if (!ret)
		ret = emu_part_add_knobs(&ads->part, ads, emu_ads_knobs, ARRAY_SIZE(emu_ads_knobs),
					 "");

	return ret ? ERR_PTR(ret) : &ads->part;
}
