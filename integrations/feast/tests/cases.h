#ifndef CASES_H
#define CASES_H

/* What MKL and slrf must both do. */
void run_shared_cases(void);

/* FEAST 4's additions, and input on which MKL crashes or answers otherwise. */
void run_slrf_cases(void);

#endif
