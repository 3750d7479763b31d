/* Drives the staggered code to its steady state. Compare explicit.c with implicit.c. */
#include "flow.h"

int main(void)
{
    static Flow flow;
    flow_start(&flow);
    if (flow_march(&flow, 1e-8))
        return flow_fail("the steps are unstable");
    return flow_report(&flow);
}
