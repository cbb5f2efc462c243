/* slrf's pairs, as FEAST's outputs. */

#ifndef OUTPUTS_H
#define OUTPUTS_H

#include "call.h"

/* Fills `m`, `e`, `x`, `res` and `epsout` from `count` pairs, starting at `first`. False if memory is short. */
bool write_pairs(const struct call *call, const slrf_result *result, int64_t first, int count);

/* What fpm(1) asks for. */
void print_outputs(const struct call *call, int info);

#endif
