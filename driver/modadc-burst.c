// SPDX-License-Identifier: GPL-2.0
/* Modulo ADC driver: burst checking, timestamps and the accounting of lost samples. */
#include <linux/errno.h>
#include <linux/math64.h>
#include <linux/minmax.h>
#include <linux/time64.h>

#include "modadc-burst.h"
#include "modadc-compat.h"
#include "modadc-regs.h"

/* A sample waits in the chip for at most 1 / MODADC_BURSTS_PER_SECOND. */
#define MODADC_BURSTS_PER_SECOND 100

/* Returns -EBADMSG for a wrong checksum, or -EPROTO for a header that contradicts itself. */
int modadc_burst_parse(const void *reply, unsigned int asked, unsigned int frame_bytes,
		       struct modadc_burst *burst)
{
	size_t covered = modadc_burst_bytes(asked, frame_bytes) - sizeof(__be32);
	const struct modadc_burst_header *header = reply;
	u16 status = be16_to_cpu(header->status);

	if (modadc_crc(reply, covered) != get_unaligned_be32(reply + covered))
		return -EBADMSG;

	burst->frames = be16_to_cpu(header->frames);
	burst->level = be32_to_cpu(header->level);
	burst->head = be32_to_cpu(header->head);
	burst->counter = be32_to_cpu(header->counter);
	burst->overrun = status & MODADC_STATUS_OVERRUN;

	if (!(status & MODADC_STATUS_RUNNING) || burst->frames != min(asked, burst->level) ||
	    burst->counter - burst->head < burst->level)
		return -EPROTO;

	return 0;
}

/*
 * @wanted is the reader's watermark. Its default of 1 says nothing about the reader, and to obey
 * it would cost an interrupt for every sample.
 */
unsigned int modadc_pick_watermark(unsigned int rate_hz, unsigned int limit, unsigned int wanted)
{
	unsigned int frames = min(rate_hz / MODADC_BURSTS_PER_SECOND, limit);

	if (wanted > 1)
		frames = min(frames, wanted);

	return max(frames, 1U);
}

/*
 * The chip's latest conversion is taken to be at @now_ns, and the frames are dated back from it.
 * Where latency jitter would put them before @previous_ns, they close up instead.
 */
struct modadc_stamps modadc_burst_stamps(const struct modadc_burst *burst, unsigned int rate_hz,
					 s64 now_ns, s64 previous_ns)
{
	u32 later = burst->counter - burst->head - burst->frames;
	s64 last_ns = now_ns - mul_u64_u32_div(later, NSEC_PER_SEC, rate_hz);
	struct modadc_stamps stamps = { .step_ns = NSEC_PER_SEC / rate_hz };

	stamps.first_ns = last_ns - stamps.step_ns * (burst->frames - 1);
	if (stamps.first_ns <= previous_ns) {
		stamps.step_ns = max_t(s64, div_s64(last_ns - previous_ns, burst->frames), 1);
		stamps.first_ns = previous_ns + stamps.step_ns;
	}

	return stamps;
}

void modadc_ledger_clear(struct modadc_ledger *ledger)
{
	modadc_gaps_clear(&ledger->gaps);
	atomic64_set(&ledger->lost_fifo, 0);
	atomic64_set(&ledger->lost_buffer, 0);
	atomic64_set(&ledger->lost_bus, 0);
	atomic64_set(&ledger->lost_reset, 0);
	ledger->origin = 0;
	ledger->next = 0;
	ledger->ahead_start = 0;
	ledger->ahead_end = 0;
	ledger->in_failed_bursts = 0;
	ledger->reader_is_slow = false;
}

/* Counts the samples from @start up to @end, if there are any, as lost to @cause. */
static void modadc_ledger_lose(struct modadc_ledger *ledger, atomic64_t *cause, u64 start, u64 end)
{
	if (end <= start)
		return;

	atomic64_add(end - start, cause);
	modadc_gaps_add(&ledger->gaps, start, end - start);
}

static atomic64_t *modadc_overrun_cause(struct modadc_ledger *ledger)
{
	return ledger->reader_is_slow ? &ledger->lost_buffer : &ledger->lost_fifo;
}

/* Counts what is missing between the last frame received and @head. */
static void modadc_ledger_catch_up(struct modadc_ledger *ledger, u64 head)
{
	u64 end = head;
	u64 bus_end;

	if (ledger->ahead_end > ledger->next && ledger->ahead_start < head) {
		modadc_ledger_lose(ledger, modadc_overrun_cause(ledger), ledger->ahead_end, head);
		end = ledger->ahead_start;
	}

	bus_end = min(end, ledger->next + ledger->in_failed_bursts);
	modadc_ledger_lose(ledger, &ledger->lost_bus, ledger->next, bus_end);
	modadc_ledger_lose(ledger, modadc_overrun_cause(ledger), max(bus_end, ledger->next), end);
}

/*
 * Enters a good burst and returns the number of its first frame. An overrun is counted as soon as
 * a header shows it, so that sysfs tells of it even if the reader never gets that far.
 */
u64 modadc_ledger_enter(struct modadc_ledger *ledger, const struct modadc_burst *burst)
{
	u64 head = ledger->next + (u32)(ledger->origin + burst->head - ledger->next);
	u64 counter = head + (u32)(burst->counter - burst->head);
	u64 tail = head + burst->level;

	modadc_ledger_catch_up(ledger, head);
	if (counter > tail) {
		modadc_ledger_lose(ledger, modadc_overrun_cause(ledger),
				   max(tail, ledger->ahead_end), counter);
		ledger->ahead_start = tail;
		ledger->ahead_end = counter;
	}

	ledger->next = head + burst->frames;
	ledger->in_failed_bursts = 0;

	return head;
}

/*
 * The chip has stopped, and what it held is gone. If it starts now, its first sample is @origin or,
 * since a gap must show, the first after that to leave one.
 */
void modadc_ledger_restart(struct modadc_ledger *ledger, u64 origin)
{
	u64 start = ledger->next;

	origin = max3(origin, start + 1, ledger->ahead_end);
	if (ledger->ahead_end > start) {
		modadc_ledger_lose(ledger, &ledger->lost_reset, start, ledger->ahead_start);
		start = ledger->ahead_end;
	}
	modadc_ledger_lose(ledger, &ledger->lost_reset, start, origin);

	ledger->origin = origin;
	ledger->next = origin;
	ledger->in_failed_bursts = 0;
}
