/* Answers a FEAST call with slrf. */

#ifndef SOLVE_H
#define SOLVE_H

#include "call.h"

/* Fills the outputs, and returns `info`. */
int solve_call(const struct call *call);

#endif
