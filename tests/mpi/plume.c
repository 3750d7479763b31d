/* The plume's meshes, decompositions and callbacks. */
#include "plume.h"

static const double TURN = 6.28318530717958647692;
static const double VELOCITY[3] = {1, -0.5, 0.25}, DIFFUSIVITY = 0.05, CROSS = 0.01;

enum { MOST_NODES = 1 << 14 };

int all_splits(Domain domain, Split splits[MOST_SPLITS])
{
    int count = 0, most[3];
    for (int d = 0; d < 3; d++)
        most[d] = d < domain.dimensions && domain.cells[d] > 1 ? domain.cells[d] / 2 : 1;
    FOR_BOX (at, ORIGIN, most) {
        const Split split = {{at[0] + 1, at[1] + 1, at[2] + 1}};
        if (box_size(split.parts) == rank_count() && count < MOST_SPLITS)
            splits[count++] = split;
    }
    ENSURE(count > 0, "the domain is too small for %d ranks", rank_count());
    return count;
}

/* Each box has two cells, and the later ones have most of the rest. */
static int cut(int cells, int parts, int part)
{
    return 2 * part + (cells - 2 * parts) * part * part / (parts * parts);
}

void split_box(Split split, Domain domain, int first[3], int cells[3])
{
    int part[3];
    box_index(split.parts, (rank_count() + 1 - my_rank()) % rank_count(), part);
    for (int d = 0; d < domain.dimensions; d++) {
        first[d] = cut(domain.cells[d], split.parts[d], part[d]);
        cells[d] = cut(domain.cells[d], split.parts[d], part[d] + 1) - first[d];
    }
}

/* Stretched, and if curvilinear also wavy, from 1 to 2 in each direction. */
static double coordinate(const Domain *domain, int d, const int node[3])
{
    const double share = (double)node[d] / domain->cells[d];
    const int e = (d + 1) % domain->dimensions;
    const double wave = domain->curvilinear ? 0.04 * sin(TURN * node[e] / domain->cells[e]) : 0;
    return 1 + share * (0.8 + 0.2 * share) + wave;
}

static theta_mesh *whole_mesh(const Domain *domain)
{
    static double values[3][MOST_NODES];
    const double *const rows[3] = {values[0], values[1], values[2]};
    theta_mesh *mesh = NULL;
    int nodes[3];
    for (int d = 0; d < 3; d++)
        nodes[d] = d < domain->dimensions ? domain->cells[d] + 1 : 1;
    ENSURE(!domain->curvilinear || box_size(nodes) <= MOST_NODES, "too many nodes");
    FOR_BOX (node, ORIGIN, nodes)
        for (int d = 0; d < domain->dimensions; d++)
            values[d][domain->curvilinear ? box_offset(nodes, node) : node[d]] =
                coordinate(domain, d, node);
    if (domain->curvilinear)
        SUCCEEDS(theta_mesh_create_curvilinear(&mesh, domain->dimensions, domain->cells, rows));
    else
        SUCCEEDS(
            theta_mesh_create(&mesh, domain->geometry, domain->dimensions, domain->cells, rows));
    return mesh;
}

theta_mesh *domain_mesh(Domain domain, Split split)
{
    theta_mesh *mesh = whole_mesh(&domain);
    for (int d = 0; d < domain.dimensions; d++)
        if (domain.periodic >> d & 1)
            SUCCEEDS(theta_mesh_set_periodic(mesh, d));
    if (split.parts[0] < 0)
        SUCCEEDS(theta_mesh_distribute(mesh, MPI_COMM_WORLD, NULL, NULL));
    if (split.parts[0] > 0) {
        int first[3], cells[3];
        split_box(split, domain, first, cells);
        SUCCEEDS(theta_mesh_distribute(mesh, MPI_COMM_WORLD, first, cells));
    }
    return mesh;
}

static int outcome(void *context, int callback, int linearising, double *output)
{
    Sabotage *plan = &((Plume *)context)->sabotage;
    const int code = plan->code;
    if (!code || plan->callback != callback || (plan->only_linearising && !linearising) ||
        plan->after-- > 0)
        return THETA_CONTINUE;
    if (plan->times > 0 && --plan->times == 0)
        plan->code = 0;
    *output = code == SPOIL_WITH_NAN ? NAN : *output;
    return code == SPOIL_WITH_NAN ? THETA_CONTINUE : code;
}

static double wave(const double *const position[3], int k, double phase)
{
    return 1 + 0.5 * sin(TURN * (position[0][k] + position[1][k] + position[2][k]) + phase);
}

static int primitive(const theta_cells *cells, double *const *out, void *context)
{
    for (int k = 0; k < cells->count; k++) {
        out[0][k] = cells->conserved[0][k];
        out[1][k] = cells->conserved[1][k] + 0.1 * cells->conserved[0][k];
    }
    return outcome(context, PRIMITIVE, cells->linearising, out[0]);
}

static int boundary(const theta_faces *faces, double *const *out, void *context)
{
    for (int k = 0; k < faces->count; k++)
        out[0][k] = wave(faces->position, k, faces->time);
    return outcome(context, BOUNDARY, faces->linearising, out[0]);
}

static int flux(const theta_faces *faces, double *const *out, void *context)
{
    const bool sealed = ((const Plume *)context)->domain.closed && faces->side != THETA_NO_SIDE;
    for (int c = 0; c < SPECIES; c++) {
        for (int k = 0; k < faces->count; k++) {
            double speed = 0, across = 0;
            for (int d = 0; d < 3; d++) {
                speed += VELOCITY[d] * faces->normal[d][k];
                across += (faces->normal[(d + 1) % 3][k] + faces->normal[(d + 2) % 3][k]) *
                          faces->gradient[d][1 - c][k];
            }
            out[c][k] = sealed ? 0
                               : speed * (speed > 0 ? faces->left : faces->right)[c][k] -
                                     DIFFUSIVITY * faces->normal_gradient[c][k] - CROSS * across;
        }
    }
    return outcome(context, FLUX, faces->linearising, out[0]);
}

static int source(const theta_cells *cells, double *const *out, void *context)
{
    for (int k = 0; k < cells->count; k++) {
        const double a = cells->state[0][k], b = cells->state[1][k];
        out[0][k] = b - a * a - 2 * a + wave(cells->position, k, 2);
        out[1][k] = a * a - 3 * b + CROSS * (cells->gradient[0][0][k] + cells->gradient[1][0][k]);
    }
    return outcome(context, SOURCE, cells->linearising, out[0]);
}

static int wave_speed(const theta_cells *cells, double *const *out, void *context)
{
    for (int d = 0; d < ((const Plume *)context)->domain.dimensions; d++)
        for (int k = 0; k < cells->count; k++)
            out[d][k] = 1 + 3 * DIFFUSIVITY / cells->width[d][k];
    return outcome(context, WAVE_SPEED, cells->linearising, out[0]);
}

static int start(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int c = 0; c < SPECIES; c++)
        for (int k = 0; k < cells->count; k++)
            out[c][k] = wave(cells->position, k, c) + 0.01 * cells->index[c][k];
    return THETA_CONTINUE;
}

static void create_operator(Plume *self)
{
    const Domain *domain = &self->domain;
    SUCCEEDS(theta_operator_create(&self->op, self->mesh, SPECIES, self));
    SUCCEEDS(theta_operator_set_primitive(self->op, primitive));
    SUCCEEDS(theta_operator_set_flux(self->op, flux));
    SUCCEEDS(theta_operator_set_wave_speed(self->op, wave_speed));
    if (domain->closed)
        return;
    SUCCEEDS(theta_operator_set_source(self->op, source));
    SUCCEEDS(theta_operator_set_boundary(self->op, THETA_ALL, 0, THETA_VALUE, 1));
    SUCCEEDS(theta_operator_set_boundary_values(self->op, boundary));
    if (!(domain->periodic & 1))
        SUCCEEDS(theta_operator_set_boundary(self->op, THETA_X_HIGH, 1, THETA_EXTRAPOLATE, 0));
}

void plume_create(Plume *self, Domain domain, Split split, const char *options)
{
    label("%dx%dx%d cells, periodic %u, curvilinear %d, %dx%dx%d boxes, %s", domain.cells[0],
          domain.cells[1], domain.cells[2], domain.periodic, domain.curvilinear, split.parts[0],
          split.parts[1], split.parts[2], options);
    *self = (Plume){.domain = domain, .n = {1, 1, 1}, .mesh = domain_mesh(domain, split)};
    SUCCEEDS(theta_mesh_box(self->mesh, self->first, self->n));
    SUCCEEDS(theta_state_create(&self->state, self->mesh, SPECIES));
    SUCCEEDS(theta_state_fill(self->state, start, NULL));
    for (int c = 0; c < SPECIES && domain.closed; c++)
        SUCCEEDS(theta_state_describe(self->state, c, NULL, 0, THETA_CONSERVED));
    create_operator(self);
    SUCCEEDS(theta_solver_create(&self->solver, self->op, THETA_AUTO));
    SUCCEEDS(theta_solver_set_options(self->solver, options));
    self->stats = theta_solver_stats(self->solver);
}

void plume_destroy(Plume *self)
{
    theta_mesh_destroy(self->mesh);
    theta_state_destroy(self->state);
    theta_operator_destroy(self->op);
    theta_solver_destroy(self->solver);
}

static double gap_on_box(const theta_state *a, const theta_state *b, const int n[3],
                         const int shift[3])
{
    double gap = 0, size = 0;
    for (int c = 0; c < SPECIES; c++) {
        FOR_BOX (at, ORIGIN, n) {
            const double own = *theta_state_at(a, c, at[0], at[1], at[2]);
            const double other =
                *theta_state_at(b, c, at[0] + shift[0], at[1] + shift[1], at[2] + shift[2]);
            gap = isnan(own - other) ? INFINITY : fmax(gap, fabs(own - other));
            size = fmax(size, fabs(other));
        }
    }
    return gap / size;
}

double gap_from_whole(const theta_mesh *mesh, const theta_state *part, const theta_state *whole)
{
    int first[3] = {0, 0, 0}, n[3] = {1, 1, 1};
    SUCCEEDS(theta_mesh_box(mesh, first, n));
    return gap_on_box(part, whole, n, first);
}

bool plumes_are_equal(const Plume *a, const Plume *b)
{
    return gap_on_box(a->state, b->state, a->n, ORIGIN) == 0;
}
