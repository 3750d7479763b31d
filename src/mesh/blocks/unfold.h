/* Lays a mesh of blocks out flat. */
#ifndef THETA_UNFOLD_H
#define THETA_UNFOLD_H

#include "base/chart.h"
#include "base/join.h"

/* The chart of the blocks of `boxes` with their `count` joins, from `pool`; NULL on failure. */
const Chart *chart_create(const Boxes *boxes, int count, const Join *joins, Pool *pool);

#endif
