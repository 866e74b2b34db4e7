/* SPDX-License-Identifier: MIT */
#include "formats/source.h"
