/* Viscous gas flows on meshes that are cut into turned and mirrored blocks, against the uncut mesh:
 * the flow between rotating spheres, and a driven cavity in three dimensions. */
#include "cut_mesh.h"
#include "harness.h"

/* Between the spheres the vectors are (r, z), and SPIN is the angular velocity or momentum. */
enum { DENSITY, VELOCITY, SPIN = 3, ENTROPY, COMPONENTS };

static const double GAMMA = 5.0 / 3, TEMPERATURE = 10, OUTER = 1.3, QUARTER = 1.5707963267948966;

typedef struct {
    int dimensions;
    double speed, viscosity;
    theta_state *state;
    theta_operator *op;
    theta_solver *solver;
    double torque;
} Flow;

static void place_in_shell(const double share[3], double x[3])
{
    const double r = 1 + (OUTER - 1) * (1 + tanh(1.2 * (2 * share[0] - 1)) / tanh(1.2)) / 2;
    const double polar = QUARTER * tanh(share[1]) / tanh(1);
    x[0] = r * sin(polar);
    x[1] = r * cos(polar);
}

static void place_in_cavity(const double share[3], double x[3])
{
    const double bulge =
        sin(2 * QUARTER * share[0]) * sin(2 * QUARTER * share[1]) * sin(2 * QUARTER * share[2]);
    for (int d = 0; d < 3; d++)
        x[d] = share[d] - 0.08 * sin(4 * QUARTER * share[d]) + 0.04 * bulge;
}

static int primitive(const theta_cells *cells, double *const *out, void *context)
{
    const Flow *flow = context;
    for (int k = 0; k < cells->count; k++) {
        for (int c = VELOCITY; c < COMPONENTS; c++)
            out[c][k] = cells->conserved[c][k] / cells->conserved[DENSITY][k];
        out[DENSITY][k] = cells->conserved[ENTROPY][k];
        out[SPIN][k] /= flow->dimensions == 2 ? pow(cells->axis_distance[k], 2) : 1;
    }
    return THETA_CONTINUE;
}

static double expansion(const Flow *flow, const double *const *const gradient[3], double hoop,
                        int k)
{
    for (int d = 0; d < flow->dimensions; d++)
        hoop += gradient[d][VELOCITY + d][k];
    return hoop;
}

static void face_flux(const Flow *flow, const theta_faces *f, int k, double *const *out)
{
    const double p[2] = {TEMPERATURE * pow(f->left[DENSITY][k], GAMMA),
                         TEMPERATURE * pow(f->right[DENSITY][k], GAMMA)};
    const double density =
        (f->left[DENSITY][k] + f->right[DENSITY][k]) / (f->left[ENTROPY][k] + f->right[ENTROPY][k]);
    const double wave = fmin(flow->speed, sqrt(GAMMA * (p[0] + p[1]) / 2 / density)),
                 mu = flow->viscosity * density;
    double left = 0, right = 0;
    for (int d = 0; d < flow->dimensions; d++) {
        left += f->left[VELOCITY + d][k] * f->normal[d][k];
        right += f->right[VELOCITY + d][k] * f->normal[d][k];
    }
    const double mass = (density * (left + right) - (p[1] - p[0]) / wave) / 2;
    const double upwind = hypot(mass, 0.01 * flow->speed);
    const double squeeze =
        (p[0] + p[1] - wave * density * (right - left)) / 2 +
        2 * mu / 3 * expansion(flow, f->gradient, f->mean[VELOCITY][k] * f->curvature[0][k], k);
    out[DENSITY][k] = mass;
    for (int c = VELOCITY; c < COMPONENTS; c++)
        out[c][k] = ((mass + upwind) * f->left[c][k] + (mass - upwind) * f->right[c][k]) / 2 -
                    (c == ENTROPY ? 0 : mu * f->normal_gradient[c][k]);
    for (int d = 0; d < flow->dimensions; d++) {
        out[VELOCITY + d][k] += squeeze * f->normal[d][k];
        for (int e = 0; e < flow->dimensions; e++)
            out[VELOCITY + d][k] -= mu * f->gradient[d][VELOCITY + e][k] * f->normal[e][k];
    }
    out[SPIN][k] *= flow->dimensions == 2 ? pow(f->axis_distance[k], 2) : 1;
}

static int flux(const theta_faces *faces, double *const *out, void *context)
{
    for (int k = 0; k < faces->count; k++)
        face_flux(context, faces, k, out);
    return THETA_CONTINUE;
}

static int hoop_stress(const theta_cells *cells, double *const *out, void *context)
{
    const Flow *flow = context;
    for (int k = 0; k < cells->count; k++) {
        const double hoop = cells->state[VELOCITY][k] * cells->curvature[0][k];
        const double strain = 2 * (hoop - expansion(flow, cells->gradient, hoop, k) / 3);
        const double swirl = cells->state[SPIN][k] * cells->axis_distance[k];
        out[VELOCITY][k] =
            cells->curvature[0][k] *
            (TEMPERATURE * pow(cells->state[DENSITY][k], GAMMA) +
             cells->conserved[DENSITY][k] * (swirl * swirl - flow->viscosity * strain));
    }
    return THETA_CONTINUE;
}

static bool on_inner_sphere(const theta_faces *faces, int k)
{
    return hypot(faces->position[0][k], faces->position[1][k]) < 1;
}

/* Blocks are turned, so a boundary is known by its place alone. */
static int boundaries(const theta_faces *faces, double *const *out, void *context)
{
    const Flow *flow = context;
    for (int k = 0; k < faces->count; k++) {
        if (flow->dimensions == 2 && fmin(faces->position[0][k], faces->position[1][k]) < 1e-9) {
            faces->condition[VELOCITY][k] = THETA_SYMMETRY;
            continue;
        }
        faces->condition[DENSITY][k] = THETA_EXTRAPOLATE;
        for (int c = VELOCITY; c < ENTROPY; c++)
            faces->condition[c][k] = c < VELOCITY + flow->dimensions ? THETA_REFLECT : THETA_VALUE;
        if (flow->dimensions == 2 ? on_inner_sphere(faces, k) : faces->position[1][k] > 1 - 1e-9)
            out[SPIN][k] = flow->speed;
    }
    return THETA_CONTINUE;
}

static int at_rest(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[DENSITY][k] = out[ENTROPY][k] = 1;
    return THETA_CONTINUE;
}

static int add_torque(const theta_faces *faces, double *const *out, void *context)
{
    for (int k = 0; k < faces->count; k++) /* of both hemispheres */
        ((Flow *)context)->torque -=
            on_inner_sphere(faces, k) ? 2 * out[SPIN][k] * faces->area[k] : 0;
    return THETA_CONTINUE;
}

static const theta_stats *solve(Flow *flow, theta_mesh *mesh, int dimensions, const char *options)
{
    *flow = (Flow){.dimensions = dimensions, .speed = dimensions == 2 ? 5 : 1, .viscosity = 0.01};
    SUCCEEDS(theta_state_create(&flow->state, mesh, COMPONENTS));
    for (int c = 0; c < COMPONENTS; c++)
        SUCCEEDS(theta_state_describe(
            flow->state, c, NULL, 1,
            c == DENSITY || c == ENTROPY ? THETA_CONSERVED | THETA_POSITIVE : 0));
    SUCCEEDS(theta_state_fill(flow->state, at_rest, NULL));
    SUCCEEDS(theta_operator_create(&flow->op, mesh, COMPONENTS, flow));
    SUCCEEDS(theta_operator_set_primitive(flow->op, primitive));
    SUCCEEDS(theta_operator_set_flux(flow->op, flux));
    SUCCEEDS(theta_operator_set_source(flow->op, dimensions == 2 ? hoop_stress : NULL));
    SUCCEEDS(theta_operator_set_boundary_values(flow->op, boundaries));
    SUCCEEDS(theta_solver_create(&flow->solver, flow->op, THETA_AUTO));
    SUCCEEDS(theta_solver_set_options(flow->solver, options));
    SUCCEEDS(theta_solver_steady(flow->solver, flow->state));
    for (int side = 0; dimensions == 2 && side < 4; side++)
        SUCCEEDS(theta_solver_boundary_faces(flow->solver, flow->state, side, add_torque, flow));
    return theta_solver_stats(flow->solver);
}

static void flow_destroy(Flow *flow)
{
    theta_solver_destroy(flow->solver);
    theta_operator_destroy(flow->op);
    theta_state_destroy(flow->state);
}

static CutMesh cut_for(int dimensions, int seed)
{
    return dimensions == 2 ? cut_mesh_create(THETA_CYLINDRICAL, 2, (int[]){40, 66}, place_in_shell,
                                             3 + 2 * seed, 3, (uint64_t)seed)
                           : cut_mesh_create(THETA_CARTESIAN, 3, (int[]){17, 16, 14},
                                             place_in_cavity, 3 + 2 * seed, 3, (uint64_t)seed);
}

static void compare(int dimensions, const char *options, int seeds)
{
    CutMesh uncut = cut_for(dimensions, 0);
    Flow whole, blocks;
    const theta_stats *plain = solve(&whole, uncut.whole, dimensions, options);
    for (int seed = 0; seed < seeds; seed++) {
        label("%d dimensions, %s, seed %d", dimensions, options, seed);
        CutMesh cut = cut_for(dimensions, seed);
        SUCCEEDS(theta_mesh_distribute(cut.mesh, MPI_COMM_WORLD, NULL, NULL));
        const theta_stats *stats = solve(&blocks, cut.mesh, dimensions, options);
        const double gap =
            largest_of_ranks(cut_mesh_gap(&cut, whole.state, blocks.state, COMPONENTS));
        const double ratio = (double)stats->linear_iterations / (double)plain->linear_iterations;
        MPI_Allreduce(MPI_IN_PLACE, &blocks.torque, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
        if (my_rank() == 0)
            printf("%dD %s, %d blocks on %d ranks: off by %.1e in %d steps, %.2f times the %d "
                   "iterations\n",
                   dimensions, options, cut.blocks, rank_count(), gap, (int)stats->steps, ratio,
                   (int)plain->linear_iterations);
        ENSURE(gap < 2e-5 && ratio <= 1.3, "off by %g, in %g times the iterations", gap, ratio);
        ENSURE(dimensions == 3 || fabs(blocks.torque / 3.473427 - 1) < 0.005, "the torque is %g",
               blocks.torque);
        flow_destroy(&blocks);
        cut_mesh_destroy(&cut);
    }
    flow_destroy(&whole);
    cut_mesh_destroy(&uncut);
}

static void the_sphere_flow(void)
{
    compare(2, "", 4);
}

static void the_cavity(void)
{
    compare(3, "", 3);
}

static void with_sequencing(void)
{
    compare(2, "sequence=on", 2);
}

int main(int argc, char **argv)
{
    static const Test tests[] = {TEST(the_sphere_flow), TEST(the_cavity), TEST(with_sequencing)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
