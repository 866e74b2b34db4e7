/* SPDX-License-Identifier: ((GPL-2.0 WITH Linux-syscall-note) OR MIT) */
/*
 * The feed: how a daemon supplies the samples of a modadc-unfolded IIO device.
 *
 * Open the node, ATTACH, and then poll():
 *   POLLIN   read() one struct modadc_feed_event, and REPLY to it unless it is a STOP.
 *   POLLOUT  write() whole frames. A frame is an __s32 for each attached channel, enabled or not,
 *            and then a struct modadc_feed_trailer, in native byte order.
 *
 * write() never drops a frame. It takes as many as the reader has room for; with no room it blocks,
 * or fails with EAGAIN under O_NONBLOCK. It fails with EPIPE outside a stream, which runs from the
 * REPLY to a START until the reader leaves, so frames for one reader cannot reach the next.
 *
 * The IIO device outlives the daemon, because iiod lists devices only once. While no daemon is
 * attached, buffers, raw reads and rate changes fail with ENOTCONN.
 */
#ifndef _UAPI_MODADC_FEED_H
#define _UAPI_MODADC_FEED_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define MODADC_FEED_PATH "/dev/modadc-feed"
#define MODADC_FEED_NAME "modadc-unfolded"
#define MODADC_FEED_VERSION 1
#define MODADC_FEED_MAX_CHANNELS 16
#define MODADC_FEED_MAX_DEVICES 8

/* A request that has no reply after this long fails with ETIMEDOUT. iiod's clients wait 5 s. */
#define MODADC_FEED_TIMEOUT_MS 4000

/* Every element of a scan has 16 bits, and is the low half of its word in the frame. */
#define MODADC_FEED_FLAG_16_BIT 0x1U

/**
 * struct modadc_feed_config - the IIO device to show
 * @version: MODADC_FEED_VERSION
 * @channels: 1 to MODADC_FEED_MAX_CHANNELS
 * @name: MODADC_FEED_NAME, then any letters, digits, '-' and '_', then NUL
 * @rate_microhertz: the sample rate, or 0 if it is unknown
 * @scale_nano: for each channel, millivolts per code times 10^9
 * @lambda_microvolt: for each channel, half the fold step
 * @flags: MODADC_FEED_FLAG_* bits. One that the kernel does not know gives EINVAL.
 * @reserved: zero
 */
struct modadc_feed_config {
	__u32 version;
	__u32 channels;
	char name[32];
	__u64 rate_microhertz;
	__u64 scale_nano[MODADC_FEED_MAX_CHANNELS];
	__u32 lambda_microvolt[MODADC_FEED_MAX_CHANNELS];
	__u64 flags;
	__u64 reserved[7];
};

/* A reader came. value: its voltage channels, as a mask. Start the converter and reply. */
#define MODADC_FEED_EVENT_START 1
/* The reader left or died. Free the converter. It takes no reply, and may come while idle. */
#define MODADC_FEED_EVENT_STOP 2
/* value: a channel. Reply with one fresh recovered sample. It may come during a stream. */
#define MODADC_FEED_EVENT_READ_RAW 3
/* value: a rate in microhertz. Set it, UPDATE and reply. It may come during a stream. */
#define MODADC_FEED_EVENT_SET_RATE 4
/* Someone reads the rate. UPDATE if the converter's rate has changed, and reply. */
#define MODADC_FEED_EVENT_REFRESH 5

/* Reply to an unknown type with EOPNOTSUPP. */
struct modadc_feed_event {
	__u32 type;
	__u32 serial;
	__u64 value;
};

/**
 * struct modadc_feed_reply - the answer to an event
 * @serial: that of the event
 * @error: 0, or the positive errno that the IIO client gets
 * @value: the sample, for MODADC_FEED_EVENT_READ_RAW
 */
struct modadc_feed_reply {
	__u32 serial;
	__u32 error;
	__s64 value;
};

/* The bits of the status channel. */
#define MODADC_STATUS_DOUBT 0x1U /* some channel's fold count may be wrong */
#define MODADC_STATUS_LOSS 0x2U /* samples were lost just before this one */
#define MODADC_STATUS_REPAIRED 0x4U /* some channel's sample is an estimate */
#define MODADC_STATUS_CLIPPED 0x8U /* some channel's sample was saturated; it is in doubt too */
#define MODADC_STATUS_UNPAIRED 0x10U /* some channel goes on without its failed partner */
#define MODADC_STATUS_LEVEL 0x20U /* some channel's mean contradicts the level that was chosen */
#define MODADC_STATUS_CHANNEL_DOUBT(channel) (0x10000U << (channel))

/**
 * struct modadc_feed_trailer - the end of a frame
 * @counter: the sample's number, from 0 in each stream, with lost samples counted. The kernel
 *	counts a jump as a gap and sets MODADC_STATUS_LOSS.
 * @status: MODADC_STATUS_* bits. Set MODADC_STATUS_LOSS here for a gap of unknown length.
 */
struct modadc_feed_trailer {
	__u32 counter;
	__u32 status;
};

#define MODADC_FEED_IOCTL_BASE 0xBD

/*
 * Creates the named device or takes it over. One with other flags or channels is replaced.
 * If there are too many, the one that has been without a daemon for longest, and is not open, goes.
 * EBUSY: another daemon has it. ENOSPC: too many devices are in use.
 */
#define MODADC_FEED_ATTACH _IOW(MODADC_FEED_IOCTL_BASE, 0x40, struct modadc_feed_config)
/* Changes the rate, scales and lambdas. The name, flags and number of channels must stay. */
#define MODADC_FEED_UPDATE _IOW(MODADC_FEED_IOCTL_BASE, 0x41, struct modadc_feed_config)
/* ESTALE: the client gave up waiting. After a START, that means that there is no stream. */
#define MODADC_FEED_REPLY _IOW(MODADC_FEED_IOCTL_BASE, 0x42, struct modadc_feed_reply)
/* Ends the stream. The reader gets what was written, and then this positive errno. */
#define MODADC_FEED_ABORT _IOW(MODADC_FEED_IOCTL_BASE, 0x43, __u32)

#endif
