/* An explicit code for the sphere flow on a staggered mesh. It knows nothing of thetacfd. */
#ifndef STAGGERED_FLOW_H
#define STAGGERED_FLOW_H

enum { NR = 30, NP = 50 }; /* cells across the gap, and from pole to equator */
enum { ROW = NR + 2, PLANE = ROW * (NP + 2) };

/* Indexed [polar][radial]. Cells count from 1, inside one layer of ghosts. */
typedef double Field[NP + 2][ROW];

/* Density and angular momentum sit at the centre of a cell; the radial and the polar velocity sit
 * on its low faces. */
enum { RHO, U, V, SPIN, UNKNOWNS };

typedef struct Flow {
    Field q[UNKNOWNS];
    Field rate[UNKNOWNS];  /* dq/dt */
    double r_face[NR + 2]; /* of the low face of each cell */
    double polar_face[NP + 2];
    double first_norm; /* of the rate at rest */
    double start_time; /* wall-clock seconds */
    long evaluations;  /* of the rate */
} Flow;

/* Builds the mesh and puts the gas at rest. */
void flow_start(Flow *flow);

/* Computes `rate` from `q`. Returns 1 if a density is not positive. */
int flow_rate(Flow *flow);

/* Takes Runge-Kutta steps until the rate has fallen by `tolerance`. Returns 1 on failure. */
int flow_march(Flow *flow, double tolerance);

/* Both print, and return the program's exit status. */
int flow_report(Flow *flow);
int flow_fail(const char *cause);

#endif
