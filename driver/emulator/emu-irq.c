// SPDX-License-Identifier: GPL-2.0
/*
 * Modulo ADC emulator: an interrupt controller with one level-sensitive input. The kernel's irq_sim
 * has only edges, so it could not play a stuck line, and distribution kernels leave it out.
 */
#include <linux/irq.h>
#include <linux/irq_work.h>
#include <linux/irqdomain.h>
#include <linux/property.h>
#include <linux/spinlock.h>

#include "emu.h"

struct emu_irq {
	struct irq_domain *domain;
	struct irq_work work;
	atomic_t count;
	/* Protects the two flags. */
	raw_spinlock_t lock;
	bool active;
	bool unmasked;
};

static void emu_irq_set_flag(struct emu_irq *irq, bool *flag, bool value)
{
	unsigned long flags;

	raw_spin_lock_irqsave(&irq->lock, flags);
	*flag = value;
	if (irq->active && irq->unmasked)
		irq_work_queue(&irq->work);
	raw_spin_unlock_irqrestore(&irq->lock, flags);
}

void emu_irq_set_line(struct emu_irq *irq, bool active)
{
	emu_irq_set_flag(irq, &irq->active, active);
}

atomic_t *emu_irq_count(struct emu_irq *irq)
{
	return &irq->count;
}

static void emu_irq_deliver(struct irq_work *work)
{
	struct emu_irq *irq = container_of(work, struct emu_irq, work);
	bool pending;

	raw_spin_lock(&irq->lock);
	pending = irq->active && irq->unmasked;
	raw_spin_unlock(&irq->lock);

	if (pending) {
		atomic_inc(&irq->count);
		generic_handle_domain_irq(irq->domain, 0);
	}
}

static void emu_irq_mask(struct irq_data *data)
{
	struct emu_irq *irq = irq_data_get_irq_chip_data(data);

	emu_irq_set_flag(irq, &irq->unmasked, false);
}

static void emu_irq_unmask(struct irq_data *data)
{
	struct emu_irq *irq = irq_data_get_irq_chip_data(data);

	emu_irq_set_flag(irq, &irq->unmasked, true);
}

static int emu_irq_set_type(struct irq_data *data, unsigned int type)
{
	return type == IRQ_TYPE_LEVEL_LOW ? 0 : -EINVAL;
}

static const struct irq_chip emu_irq_chip = {
	.name = "modadc-emu",
	.irq_mask = emu_irq_mask,
	.irq_unmask = emu_irq_unmask,
	.irq_set_type = emu_irq_set_type,
};

static int emu_irq_map(struct irq_domain *domain, unsigned int virq, irq_hw_number_t hwirq)
{
	irq_set_chip_data(virq, domain->host_data);
	irq_set_chip_and_handler(virq, &emu_irq_chip, handle_level_irq);

	return 0;
}

static const struct irq_domain_ops emu_irq_domain_ops = {
	.map = emu_irq_map,
	.xlate = irq_domain_xlate_twocell,
};

static void emu_irq_destroy(void *data)
{
	struct emu_irq *irq = data;

	irq_work_sync(&irq->work);
	irq_dispose_mapping(irq_find_mapping(irq->domain, 0));
	irq_domain_remove(irq->domain);
}

struct emu_irq *emu_irq_create(struct device *dev)
{
	struct emu_irq *irq;
	int ret;

	irq = devm_kzalloc(dev, sizeof(*irq), GFP_KERNEL);
	if (!irq)
		return ERR_PTR(-ENOMEM);

	raw_spin_lock_init(&irq->lock);
	irq->work = IRQ_WORK_INIT_HARD(emu_irq_deliver);
	irq->domain = irq_domain_create_linear(dev_fwnode(dev), 1, &emu_irq_domain_ops, irq);
	if (!irq->domain)
		return ERR_PTR(-ENOMEM);

	ret = devm_add_action_or_reset(dev, emu_irq_destroy, irq);

	return ret ? ERR_PTR(ret) : irq;
}
