# SPDX-License-Identifier: GPL-2.0
# make -C KERNEL M=$PWD [CONFIG_MODADC_EMULATOR=m] [CONFIG_MODADC_KUNIT_TEST=m]

obj-m += driver/
obj-$(CONFIG_MODADC_KUNIT_TEST) += kunit/
