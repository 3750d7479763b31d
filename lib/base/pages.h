/* Address space straight from the system, and a record of what could not be had. */
#ifndef THETA_PAGES_H
#define THETA_PAGES_H

#include <stdbool.h>
#include <stddef.h>

enum { HUGE_PAGE = 2 << 20 };

/* `bytes` of zeros on small pages, starting at a multiple of HUGE_PAGE. NULL unless some address
 * space is left beside them, for the stack and the run-time libraries. */
void *pages_map(size_t bytes);

/* Gives back the `bytes` at `start` that pages_map() returned. */
void pages_unmap(void *start, size_t bytes);

/* Lets the system use huge pages for the `bytes` at `start`, both multiples of HUGE_PAGE. */
void pages_make_huge(void *start, size_t bytes);

/* Whether the process has a limit on its address space or its data. */
bool pages_are_limited(void);

/* Records that this thread was refused `bytes`. The `first` refusal of a task starts a new sum. */
void shortfall_add(double bytes, bool first);

/* Returns that sum, in bytes, and clears it. */
double shortfall_take(void);

#endif
