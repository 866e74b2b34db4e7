// SPDX-License-Identifier: GPL-2.0
/* The recovered IIO device: asking the daemon on behalf of a client. */
#include "unfolded.h"

/* Puts a request to the daemon and waits for the reply. The caller holds request_lock. */
int unfolded_ask(struct unfolded *unf, u32 type, u64 argument, s64 *value)
{
	struct unfolded_request *request = &unf->request;
	long waited;
	int ret;

	lockdep_assert_held(&unf->request_lock);

	mutex_lock(&unf->lock);
	request->event.type = type;
	request->event.serial++;
	request->event.value = argument;
	request->error = -ENOTCONN;
	request->unread = unf->attached;
	request->open = unf->attached;
	mutex_unlock(&unf->lock);
	wake_up(&unf->changed);

	waited = wait_event_killable_timeout(unf->changed, !READ_ONCE(request->open),
					     msecs_to_jiffies(MODADC_FEED_TIMEOUT_MS));

	mutex_lock(&unf->lock);
	if (request->open)
		ret = waited ? -EINTR : -ETIMEDOUT;
	else
		ret = request->error;
	if (!ret && value)
		*value = request->value;
	request->unread = false;
	request->open = false;
	mutex_unlock(&unf->lock);

	return ret;
}

int unfolded_ask_in_turn(struct unfolded *unf, u32 type, u64 argument, s64 *value)
{
	int ret;

	if (mutex_lock_killable(&unf->request_lock))
		return -EINTR;
	ret = unfolded_ask(unf, type, argument, value);
	mutex_unlock(&unf->request_lock);

	return ret;
}
