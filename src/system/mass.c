/* Keeps the system's mass. */
#include "system/mass.h"

#include "base/message.h"
#include "operator/mass.h"
#include "system/kept.h"

void mass_init(System *system)
{
    const theta_operator *op = system->op;
    bool wanted = op->varying_mass != NULL;
    for (int c = 0; c < op->m; c++)
        wanted |= operator_mass(op, c) == 0;
    system->mass = wanted ? space_vector(system_space(system), &system->model->pool) : NULL;
    system->moved_mass =
        op->varying_mass ? space_vector(system_space(system), &system->model->pool) : NULL;
    system->constrained = false;
}

theta_status mass_at(const System *system, const double *q, double time, double *out)
{
    Model *model = system->model;
    kept_reveal(model, q);
    const theta_status status = model_mass(model, q, time, out);
    kept_hide(model, q);
    divide_by_mass_units(model, out);
    return status;
}

static void zeros_chunk(const Space *space, const Chunk *chunk, double *any, void *context)
{
    (void)space;
    const System *system = context;
    *any = 0;
    for (ptrdiff_t at = chunk->offset; at < chunk->offset + chunk->count && *any == 0; at++)
        *any = system->mass[at] == 0 && !is_held(system->model, at);
}

static theta_status evaluate_mass(System *system, const double *q, double time)
{
    double any[MAX_COMPONENTS];
    TRY(mass_at(system, q, time, system->mass));
    space_visit(system_space(system), zeros_chunk, system, REDUCE_MAX, 1, any);
    system->constrained = false;
    for (int c = 0; c < system->op->m; c++)
        system->constrained |= any[c] > 0;
    return THETA_OK;
}

void mass_forget(System *system)
{
    for (int c = 0; c < system->op->m; c++) {
        ComponentScale *own = &system->scales.of[c];
        own->mass = own->natural = 0;
        own->constraint = own->inconstant = false;
    }
}

/* Restart data may come from an operator with other masses. */
static bool memory_fits(const System *system)
{
    const theta_operator *op = system->op;
    const bool known = system->mass && system->scales.of[0].mass != 0;
    bool fits = true;
    for (int c = 0; c < op->m; c++) {
        const ComponentScale *own = &system->scales.of[c];
        fits &= known ? isnormal(own->mass) &&
                            (op->varying_mass || own->constraint == (operator_mass(op, c) == 0))
                      : !own->constraint && own->mass == 0 && own->natural == 0;
    }
    return fits;
}

theta_status mass_install(System *system, const double *q, double time)
{
    const theta_operator *op = system->op;
    if (!memory_fits(system))
        mass_forget(system);
    for (int c = 0; c < op->m; c++) {
        const double given = operator_mass(op, c), found = system->scales.of[c].mass;
        const bool constant = given > 0 && !op->varying_mass;
        system->model->mass_unit[c] = constant ? given : found != 0 ? found : 1;
    }
    return system->mass ? evaluate_mass(system, q, time) : THETA_OK;
}

theta_status mass_update(System *system, const double *q, double time)
{
    return system->op->varying_mass ? evaluate_mass(system, q, time) : THETA_OK;
}

typedef struct {
    const double *mass, *x;
    double *out;
    bool divide;
} Scaling;

static void scale_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)space, (void)result;
    const Scaling *job = context;
    const double *mass = job->mass + chunk->offset, *x = job->x + chunk->offset;
    double *out = job->out + chunk->offset;
    if (job->divide)
        for (ptrdiff_t k = 0; k < chunk->count; k++)
            out[k] = mass[k] != 0 ? x[k] / mass[k] : 0;
    else
        for (ptrdiff_t k = 0; k < chunk->count; k++)
            out[k] = mass[k] * x[k];
}

static void scale(const System *system, Scaling job)
{
    if (job.mass)
        space_visit(system_space(system), scale_chunk, &job, REDUCE_SUM, 0, NULL);
    else if (job.out != job.x)
        space_copy(system_space(system), job.out, job.x);
}

void mass_times(const System *system, const double *x, double *out)
{
    scale(system, (Scaling){system->mass, x, out, false});
}

void mass_divide(const System *system, const double *r, double *out)
{
    scale(system, (Scaling){system->mass, r, out, true});
}

theta_status mass_require_scheme(const System *system, const char *caller)
{
    if (!system->constrained || traits_for(system->options).newton)
        return THETA_OK;
    return FAIL(THETA_BAD_ARGUMENT,
                "%s: scheme=%s cannot solve a constraint (a mass of 0); use scheme=auto", caller,
                options_choice_name("scheme", system->options->scheme));
}
