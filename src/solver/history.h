/* All that a solver remembers from one step to the next. With the state, the options and the two
 * kept arrays it fixes the rest of a run, so this is what a restart stores. Only doubles, so that
 * one table in restart.c describes them. */
#ifndef THETA_HISTORY_H
#define THETA_HISTORY_H

enum { MODE_NONE, MODE_STEADY, MODE_TIME };

/* Sums over a stretch of steps of a stationary scheme. */
typedef struct Window {
    double steps, log_residual, log_courant, square_swing;
} Window;

typedef struct Control {
    double courant;  /* of the next adaptive step */
    double ceiling;  /* lowered where the scheme is unstable, and raised again slowly */
    double cut;      /* the share of a prescribed step to take: below 1 after a rejection */
    double rejected; /* the last attempt's step if it was rejected, else 0 */
    double best;     /* the relative residual at the last real progress */
    double busy;     /* steps until then */
    double idle;     /* steps since then */
    double boldness; /* times that the defect allowed to a Newton step was raised */
    double level;    /* the geometric mean of the residual over the last window; 0 before one */
    Window window;
} Control;

enum { ORDER_UNTRIED, ORDER_FORWARD, ORDER_REVERSED };

typedef struct History {
    double mode;
    double print;     /* the fingerprint of the state that the last call left */
    double stiffness; /* |dR| / |dq| for a rough change; 0 until it is measured */
    Control control;
    double next_dt; /* of true time stepping; 0 if there is no proposal */

    /* The lagged linearisation: */
    double has_blocks, blocks_time, blocks_age, blocks_rate;
    double blocks_waste; /* the GMRES iterations that their age has cost, by estimate */
    double last_iterations;
    double blocks_suspect; /* convergence was poor, so rebuild them */
    double factored_step;  /* theta dt of the factors; 0 if there are none */
    double rung;
    double wide;    /* single precision was seen not to suffice */
    double strikes; /* linear solves on this rung that fell short with new blocks */
    double order;   /* of the sweeps: one of ORDER_* */
    double strength[3];
} History;

typedef struct ComponentHistory {
    double size;        /* for difference steps: how large it is now, or is about to be */
    double scale;       /* for norms */
    double blocks_size; /* the size when the blocks were made */
    double peak;        /* the largest |q| of this solve */
    /* From the last probe of the operator: */
    double probed;     /* the largest |q| then */
    double coupled;    /* a small share of what other components can drive it to */
    double forced;     /* what its own residual can drive it to */
    double resolvable; /* a size at which a difference step moves the residual */

    double total;        /* the mean of q at the start */
    double start_square; /* mean squares of R */
    double last_square;
    double peak_square;
    double start_scale;                 /* the scale at the start of a steady solve */
    double lowest_drift, highest_drift; /* of the mean from `total`, as far as it was sampled */
    double closed; /* 1 once R was seen to sum to zero, -1 once it was seen not to */
} ComponentHistory;

#endif
