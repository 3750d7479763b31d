/* The solver's handle. All that takes one is collective. */
#ifndef THETA_SOLVER_H
#define THETA_SOLVER_H

#include "base/message.h"
#include "system/system.h"

enum { WARNING_SIZE = 512 };

typedef enum { MODE_NONE, MODE_STEADY, MODE_TIME, MODES } Mode;

/* Work space. It can be dropped and built again between any two steps without a trace. */
typedef struct Work {
    Iterate *now, *trial; /* the last good state, and the one that a step proposes */
    Iterate iterates[2];
    double time; /* at which the residual of `now` was taken, which may differ from the clock by
                    rounding */
    double *change;
    struct Stages *stages; /* of time steps, or NULL */
} Work;

/* What the accept-reject loop remembers. */
typedef struct LoopMemory {
    Mode mode;    /* of the last solve */
    double print; /* the fingerprint of the state that the last call left; 0 if other ranks did */
    double cut;   /* the share of a prescribed step to take: below 1 after a rejection */
    double rejected; /* the last attempt's step if it was rejected, else 0 */
    double
        residual_print; /* the fingerprint of the residual that the last time-accurate call left */
    bool mid_call;      /* the last time step fell short of the end of its call */
} LoopMemory;

/* What theta_solver_set_output() was given. */
typedef struct Outputs {
    Pool pool;
    theta_state *sample;
    double *times;
    int count, next; /* `next` is the first that is still due */
    theta_output_fn call;
    void *context;
} Outputs;

/* What theta_solver_set_event() was given. */
typedef struct Event {
    theta_state *sample;
    theta_event_fn call;
    void *context;
} Event;

struct theta_solver {
    Pool pool;
    theta_operator *op;
    Options options; /* its `time` is the clock */
    theta_monitor_fn monitor;
    void *monitor_context;
    bool monitoring;
    Outputs outputs;
    Event event;
    bool observing; /* within a callback of those two, in the middle of a step */
    theta_stats stats;
    Traffic traffic;
    char warning[WARNING_SIZE];
    System system;
    LoopMemory loop;
    double *last_square;   /* for each component: the mean square of R at the last good state */
    Memory drivers[MODES]; /* each mode's own, once it has run */
    Work *work;            /* in the pool of the system's model; NULL while there is none */
};

static inline Space *space_of(const theta_solver *solver)
{
    return system_space(&solver->system);
}

/* Refuses the `caller` from within an output or event callback. Not collective. */
theta_status solver_require_idle(const theta_solver *solver, const char *caller);

/* Checks `state` and the settings, builds the work space, and reads the state into work->now.
 * Messages name the `caller`. */
theta_status solver_open(theta_solver *solver, const theta_state *state, const char *caller);

/* Ends what solver_open() began, and makes `status` fit for the host. */
theta_status solver_close(theta_solver *solver, theta_status status);

void solver_drop_work(theta_solver *solver);

/* Brings the derived members of the statistics up to date. */
void solver_publish_stats(theta_solver *solver);

/* Allocates drivers[mode], zeroed and with this `layout`, unless it is there. Not collective. */
theta_status solver_reserve(theta_solver *solver, Mode mode, const MemoryLayout *layout);

/* The accept-reject loop's own memory. */
Memory solver_memory(theta_solver *solver);

/* What the mean square of a residual gains in `component` when it is no longer divided by the unit
 * of mass. Remembered residuals are the host's own, since that unit may change. */
static inline double square_unit(const theta_solver *solver, int component)
{
    const double unit = solver->system.model->mass_unit[component];
    return unit * unit;
}

/* Evaluates the residual of `iterate` at the solver's time. */
static inline theta_status solver_evaluate(theta_solver *solver, Iterate *iterate)
{
    return iterate_evaluate(solver->system.model, iterate, solver->options.time);
}

/* Replaces the warning of the present solve, as printf() would write it. */
#define WARN(solver, ...) text_format((solver)->warning, sizeof(solver)->warning, __VA_ARGS__)

/* Warns that `component` is declared conserved, but is not. */
void warn_not_conserved(theta_solver *solver, int component);

#endif
