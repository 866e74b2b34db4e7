// SPDX-License-Identifier: GPL-2.0
/* Modulo ADC emulator: the chip of docs/datasheet.md, and the faults that it can be given. */
#include <linux/bitfield.h>
#include <linux/debugfs.h>
#include <linux/hrtimer.h>
#include <linux/log2.h>
#include <linux/math64.h>
#include <linux/spi/spi.h>

#include "../modadc-compat.h"
#include "../modadc-regs.h"
#include "emu-fifo.h"
#include "emu.h"

#define EMU_MAX_RATE_HZ 1000000
#define EMU_MIN_LAMBDA_UV 1000
#define EMU_MAX_LAMBDA_UV 10000000

/* Three quarters of full scale, which leaves room for noise, hysteresis and overshoot. */
#define EMU_LAMBDA_CODE 24576

/* A register's value follows its command byte and a turnaround byte. */
#define EMU_VALUE_OFFSET 2
#define EMU_REGISTER_BYTES (EMU_VALUE_OFFSET + sizeof(__be32))

static const struct emu_spi_limits emu_chip_limits = {
	.modes = BIT(SPI_MODE_0),
	.max_hz = { [SPI_MODE_0] = 50000000 },
};

/* docs/ABI/testing/debugfs-modadc-emu describes each of these. */
struct emu_chip_settings {
	s64 realtime;
	s64 identity;
	s64 channels;
	s64 fold_bits;
	s64 fifo_depth;
	s64 overrun_at;
	s64 overrun_length;
	s64 reset;
	s64 reset_at;
	s64 spi_corrupt;
	s64 irq_lost;
	s64 irq_stuck;
};

#define EMU_CHIP_KNOB(...) EMU_KNOB(struct emu_chip_settings, __VA_ARGS__)

static const struct emu_knob emu_chip_knobs[] = {
	EMU_CHIP_KNOB(realtime, 0, 1, 0),
	EMU_CHIP_KNOB(identity, 0, U32_MAX, MODADC_ID),
	EMU_CHIP_KNOB(channels, 1, MODADC_MAX_CHANNELS, MODADC_MAX_CHANNELS),
	EMU_CHIP_KNOB(fold_bits, 0, 16, 16),
	EMU_CHIP_KNOB(fifo_depth, BIT(MODADC_MIN_FIFO_LOG2), BIT(MODADC_MAX_FIFO_LOG2), 65536),
	EMU_CHIP_KNOB(overrun_at, 0, S64_MAX, 0),
	EMU_CHIP_KNOB(overrun_length, 0, S32_MAX, 0),
	EMU_CHIP_KNOB(reset, 0, 1, 0),
	EMU_CHIP_KNOB(reset_at, 0, S64_MAX, 0),
	EMU_CHIP_KNOB(spi_corrupt, 0, S64_MAX, 0),
	EMU_CHIP_KNOB(irq_lost, 0, 1, 0),
	EMU_CHIP_KNOB(irq_stuck, 0, 1, 0),
};

struct emu_chip {
	struct emu_part part;
	struct emu_chip_settings set;
	struct emu_irq *irq;
	struct hrtimer watermark_timer;
	atomic_t bursts;

	u32 regs[MODADC_REG_LAST + 1];
	struct emu_fifo fifo;
	u64 played; /* the conversion at which the signal stands */
	ktime_t started;
	ktime_t awake; /* from a reset */
	ktime_t converted; /* when the DATA registers become valid */
	bool realtime;
};

static struct emu_chip *to_emu_chip(struct emu_part *part)
{
	return container_of(part, struct emu_chip, part);
}

static bool emu_chip_is_running(const struct emu_chip *chip)
{
	return chip->regs[MODADC_REG_CONTROL] & MODADC_CONTROL_RUN;
}

static unsigned int emu_chip_channels(const struct emu_chip *chip)
{
	return FIELD_GET(MODADC_CAPS_CHANNELS, chip->regs[MODADC_REG_CAPS]);
}

static unsigned int emu_chip_fold_bits(const struct emu_chip *chip)
{
	return FIELD_GET(MODADC_CAPS_FOLD_BITS, chip->regs[MODADC_REG_CAPS]);
}

static u32 emu_chip_status(const struct emu_chip *chip)
{
	if (!emu_chip_is_running(chip))
		return 0;

	return MODADC_STATUS_RUNNING | (chip->fifo.overrun ? MODADC_STATUS_OVERRUN : 0) |
	       (chip->fifo.level >= chip->regs[MODADC_REG_WATERMARK] ? MODADC_STATUS_WATERMARK : 0);
}

static void emu_chip_empty_fifo(struct emu_chip *chip)
{
	chip->fifo = (struct emu_fifo){
		.depth = BIT(FIELD_GET(MODADC_CAPS_FIFO_LOG2, chip->regs[MODADC_REG_CAPS])),
	};
	chip->played = 0;
}

static void emu_chip_reset(struct emu_chip *chip)
{
	u32 *regs = chip->regs;
	unsigned int i;

	memset(chip->regs, 0, sizeof(chip->regs));
	regs[MODADC_REG_ID] = chip->set.identity;
	regs[MODADC_REG_REVISION] = FIELD_PREP(MODADC_REVISION_MAJOR, 1);
	regs[MODADC_REG_CAPS] = FIELD_PREP(MODADC_CAPS_CHANNELS, chip->set.channels) |
				FIELD_PREP(MODADC_CAPS_BITS, MODADC_MAX_BITS) |
				FIELD_PREP(MODADC_CAPS_FOLD_BITS, chip->set.fold_bits) |
				FIELD_PREP(MODADC_CAPS_FIFO_LOG2, fls(chip->set.fifo_depth) - 1);
	regs[MODADC_REG_RATE_MAX] = EMU_MAX_RATE_HZ;
	regs[MODADC_REG_LAMBDA_MIN] = EMU_MIN_LAMBDA_UV;
	regs[MODADC_REG_LAMBDA_MAX] = EMU_MAX_LAMBDA_UV;
	regs[MODADC_REG_LAMBDA_CODE] = EMU_LAMBDA_CODE;
	regs[MODADC_REG_BITS] = MODADC_MAX_BITS;
	regs[MODADC_REG_RATE] = 1;
	regs[MODADC_REG_WATERMARK] = 1;
	for (i = 0; i < emu_chip_channels(chip); i++)
		regs[MODADC_REG_LAMBDA(i)] = EMU_MAX_LAMBDA_UV;

	chip->awake = ktime_add_us(ktime_get(), MODADC_RESET_US);
	emu_chip_empty_fifo(chip);
	emu_signal_rewind(&chip->part.signal);
}

/* Conversion n is made n / rate after the start or, when the reader sets the pace, once it fits. */
static u64 emu_chip_conversions_due(const struct emu_chip *chip)
{
	u64 elapsed_ns = ktime_to_ns(ktime_sub(ktime_get(), chip->started));

	if (!chip->realtime)
		return emu_fifo_counter_when_full(&chip->fifo);

	return mul_u64_u32_div(elapsed_ns, chip->regs[MODADC_REG_RATE], NSEC_PER_SEC) + 1;
}

static void emu_chip_catch_up(struct emu_chip *chip)
{
	u64 due;

	if (!emu_chip_is_running(chip))
		return;

	due = emu_chip_conversions_due(chip);
	if (chip->set.overrun_length && chip->set.overrun_at < due) {
		emu_fifo_convert_until(&chip->fifo, chip->set.overrun_at);
		emu_fifo_lose(&chip->fifo, chip->set.overrun_length);
		chip->set.overrun_length = 0;
		due = emu_chip_conversions_due(chip);
	}
	emu_fifo_convert_until(&chip->fifo, due);
}

static enum hrtimer_restart emu_chip_watermark_reached(struct hrtimer *timer)
{
	struct emu_chip *chip = container_of(timer, struct emu_chip, watermark_timer);

	emu_irq_set_line(chip->irq, true);

	return HRTIMER_NORESTART;
}

/* Brings the FIFO and the interrupt line up to the present, and times the line's next change. */
static void emu_chip_refresh(struct emu_part *part)
{
	struct emu_chip *chip = to_emu_chip(part);
	u64 last_needed, due_ns;
	bool active;

	hrtimer_cancel(&chip->watermark_timer);
	if (chip->set.reset || (chip->set.reset_at && chip->played >= chip->set.reset_at)) {
		chip->set.reset = 0;
		chip->set.reset_at = 0;
		emu_chip_reset(chip);
	}
	emu_chip_catch_up(chip);

	active = emu_chip_status(chip) & (MODADC_STATUS_WATERMARK | MODADC_STATUS_OVERRUN);
	emu_irq_set_line(chip->irq, chip->set.irq_stuck || (active && !chip->set.irq_lost));
	if (active || chip->set.irq_lost || !emu_chip_is_running(chip))
		return;

	last_needed = chip->fifo.head + chip->regs[MODADC_REG_WATERMARK] - 1;
	due_ns = mul_u64_u32_div(last_needed, NSEC_PER_SEC, chip->regs[MODADC_REG_RATE]) + 1;
	hrtimer_start(&chip->watermark_timer, ktime_add_ns(chip->started, due_ns),
		      HRTIMER_MODE_ABS);
}

/* Returns the channel's DATA register for the signal's current sample. */
static u32 emu_chip_sample(struct emu_chip *chip, unsigned int channel)
{
	struct emu_signal *signal = &chip->part.signal;
	unsigned int fold_bits = emu_chip_fold_bits(chip);
	unsigned int bits = chip->regs[MODADC_REG_BITS];
	u32 lambda_uv = chip->regs[MODADC_REG_LAMBDA(channel)];
	s32 full_scale = BIT(bits - 1);
	u16 code, folds = 0;

	code = emu_quantise(emu_signal_fold(signal, channel, lambda_uv), lambda_uv,
			    EMU_LAMBDA_CODE >> (MODADC_MAX_BITS - bits), -full_scale,
			    full_scale - 1);
	if (fold_bits)
		folds = sign_extend32(signal->circuits[channel].folds, fold_bits - 1);

	return FIELD_PREP(MODADC_DATA_CODE, code) | FIELD_PREP(MODADC_DATA_FOLDS, folds);
}

/* Makes one conversion of the channels in @channels. */
static void emu_chip_convert(struct emu_chip *chip, unsigned int channels)
{
	unsigned int i;

	for (i = 0; i < emu_chip_channels(chip); i++)
		if (channels & BIT(i))
			chip->regs[MODADC_REG_DATA(i)] = emu_chip_sample(chip, i);
	emu_signal_next(&chip->part.signal);
}

static u8 *emu_chip_put_frame(struct emu_chip *chip, u8 *out)
{
	unsigned int frame = chip->regs[MODADC_REG_FRAME];
	unsigned int word;

	emu_chip_convert(chip, frame | frame >> MODADC_MAX_CHANNELS);
	for (word = 0; word < MODADC_FRAME_WORDS; word++) {
		u32 data = chip->regs[MODADC_REG_DATA(word % MODADC_MAX_CHANNELS)];

		if (!(frame & BIT(word)))
			continue;
		put_unaligned_be16(word < MODADC_MAX_CHANNELS ? FIELD_GET(MODADC_DATA_CODE, data) :
								FIELD_GET(MODADC_DATA_FOLDS, data),
				   out);
		out += sizeof(__be16);
	}

	return out;
}

/* Chip select may rise at any point of the reply, and zeros follow its end. */
static void emu_chip_burst(struct emu_chip *chip, unsigned int asked, u8 *reply, size_t bytes)
{
	unsigned int frame_bytes = hweight32(chip->regs[MODADC_REG_FRAME]) * sizeof(__be16);
	unsigned int frames = min(asked, chip->fifo.level);
	struct modadc_burst_header header = {
		.status = cpu_to_be16(emu_chip_status(chip)),
		.frames = cpu_to_be16(frames),
		.level = cpu_to_be32(chip->fifo.level),
		.head = cpu_to_be32(chip->fifo.head),
		.counter = cpu_to_be32(chip->fifo.counter),
	};
	size_t covered = sizeof(header) + asked * frame_bytes;
	u8 *out = reply + sizeof(header);
	unsigned int i;
	__be32 crc;

	memcpy(reply, &header, min(bytes, sizeof(header)));
	if (bytes < sizeof(header))
		return;

	if (frame_bytes)
		frames = min_t(size_t, frames, (bytes - sizeof(header)) / frame_bytes);

	emu_signal_skip(&chip->part.signal, chip->fifo.head - chip->played);
	chip->played = chip->fifo.head + frames;
	for (i = 0; i < frames; i++)
		out = emu_chip_put_frame(chip, out);
	emu_fifo_pop(&chip->fifo, frames);
	atomic_inc(&chip->bursts);
	if (bytes <= covered)
		return;

	crc = cpu_to_be32(modadc_crc(reply, covered));
	memcpy(reply + covered, &crc, min(bytes - covered, sizeof(crc)));

	if (chip->set.spi_corrupt) {
		chip->set.spi_corrupt--;
		reply[covered / 2] ^= BIT(3);
	}
}

static void emu_chip_control(struct emu_chip *chip, u32 value)
{
	if (value & MODADC_CONTROL_RESET) {
		emu_chip_reset(chip);
		return;
	}

	if (!(value & MODADC_CONTROL_RUN)) {
		emu_chip_empty_fifo(chip);
		if (value & MODADC_CONTROL_CONVERT) {
			emu_chip_convert(chip, ~0);
			chip->converted = ktime_add_us(ktime_get(), MODADC_CONVERT_US);
		}
	} else if (!emu_chip_is_running(chip)) {
		emu_signal_rewind(&chip->part.signal);
		chip->realtime = chip->set.realtime;
		chip->started = ktime_get();
		atomic_set(&chip->bursts, 0);
		atomic_set(emu_irq_count(chip->irq), 0);
	}
	chip->regs[MODADC_REG_CONTROL] = value & MODADC_CONTROL_RUN;
}

static bool emu_chip_accepts(const struct emu_chip *chip, unsigned int reg, u32 value)
{
	u32 words = GENMASK(emu_chip_channels(chip) - 1, 0);

	switch (reg) {
	case MODADC_REG_BITS:
		return value >= MODADC_MIN_BITS && value <= MODADC_MAX_BITS;
	case MODADC_REG_RATE:
		return value >= 1 && value <= EMU_MAX_RATE_HZ;
	case MODADC_REG_FRAME:
		if (emu_chip_fold_bits(chip))
			words |= words << MODADC_MAX_CHANNELS;
		return !(value & ~words);
	case MODADC_REG_WATERMARK:
		return value >= 1 && value <= chip->fifo.depth;
	default:
		return reg >= MODADC_REG_LAMBDA(0) &&
		       reg < MODADC_REG_LAMBDA(emu_chip_channels(chip)) &&
		       value >= EMU_MIN_LAMBDA_UV && value <= EMU_MAX_LAMBDA_UV;
	}
}

static void emu_chip_write(struct emu_chip *chip, unsigned int reg, u32 value)
{
	if (reg == MODADC_REG_CONTROL)
		emu_chip_control(chip, value);
	else if (!emu_chip_is_running(chip) && emu_chip_accepts(chip, reg, value))
		chip->regs[reg] = value;
}

static u32 emu_chip_read(const struct emu_chip *chip, unsigned int reg)
{
	switch (reg) {
	case MODADC_REG_STATUS:
		return emu_chip_status(chip);
	case MODADC_REG_LEVEL:
		return chip->fifo.level;
	case MODADC_REG_COUNTER:
		return chip->fifo.counter;
	case MODADC_REG_DATA(0)... MODADC_REG_LAST:
		return ktime_before(ktime_get(), chip->converted) ? 0 : chip->regs[reg];
	default:
		return reg <= MODADC_REG_LAST ? chip->regs[reg] : 0;
	}
}

/* A command that is cut short, unknown, or sent too soon after a reset does nothing. */
static int emu_chip_exchange(struct emu_part *part, const struct emu_frame *frame)
{
	const size_t burst_bytes = sizeof(struct modadc_burst_command);
	const u8 *argument = frame->mosi + EMU_VALUE_OFFSET;
	struct emu_chip *chip = to_emu_chip(part);
	unsigned int reg, opcode;
	__be32 value;

	if (frame->bytes <= EMU_VALUE_OFFSET || ktime_before(ktime_get(), chip->awake))
		return 0;

	reg = frame->mosi[0] & MODADC_CMD_ADDRESS;
	opcode = frame->mosi[0] & ~MODADC_CMD_ADDRESS;

	emu_chip_catch_up(chip);
	if (opcode == MODADC_CMD_BURST && !reg && frame->bytes >= burst_bytes) {
		emu_chip_burst(chip, get_unaligned_be16(argument), frame->miso + burst_bytes,
			       frame->bytes - burst_bytes);
	} else if (opcode == MODADC_CMD_READ) {
		value = cpu_to_be32(emu_chip_read(chip, reg));
		memcpy(frame->miso + EMU_VALUE_OFFSET, &value,
		       min(frame->bytes - EMU_VALUE_OFFSET, sizeof(value)));
	} else if (!opcode && frame->bytes >= EMU_REGISTER_BYTES) {
		emu_chip_write(chip, reg, get_unaligned_be32(argument));
	}
	emu_chip_refresh(part);

	return 0;
}

static void emu_chip_stop_timer(void *timer)
{
	hrtimer_cancel(timer);
}

struct emu_part *emu_chip_create(struct device *dev, struct dentry *parent, struct emu_irq *irq)
{
	struct emu_chip *chip;
	int ret;

	chip = devm_kzalloc(dev, sizeof(*chip), GFP_KERNEL);
	if (!chip)
		return ERR_PTR(-ENOMEM);

	chip->irq = irq;
	chip->part.exchange = emu_chip_exchange;
	chip->part.limits = &emu_chip_limits;
	chip->part.refresh = emu_chip_refresh;
	hrtimer_setup(&chip->watermark_timer, emu_chip_watermark_reached, CLOCK_MONOTONIC,
		      HRTIMER_MODE_ABS);

	ret = devm_add_action(dev, emu_chip_stop_timer, &chip->watermark_timer);
	if (!ret)
		ret = emu_part_init(&chip->part, dev, parent, "modadc", MODADC_MAX_CHANNELS);
	if (!ret)
		ret = emu_part_add_knobs(&chip->part, &chip->set, emu_chip_knobs,
					 ARRAY_SIZE(emu_chip_knobs), "");
	if (ret)
		return ERR_PTR(ret);

	debugfs_create_atomic_t("bursts", 0400, chip->part.dir, &chip->bursts);
	debugfs_create_atomic_t("interrupts", 0400, chip->part.dir, emu_irq_count(irq));
	emu_chip_reset(chip);

	return &chip->part;
}
