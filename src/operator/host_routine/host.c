/* The host's own residual routine, and the choice of how to build each Jacobian.
 *
 * The first one colours the whole stencil, and shows which components are coupled at which offsets.
 * Later ones colour only those couplings, and check that no other has appeared. A Jacobian at the
 * state of the last one is built the same way and teaches nothing, so that the rebuilding after a
 * restart leaves no trace. */
#include "operator/host_routine/host.h"

#include "base/message.h"
#include "operator/colours/rim.h"
#include "operator/host_routine/differences.h"
#include "operator/host_routine/finder.h"
#include "operator/host_routine/routine.h"

#include <limits.h>
#include <string.h>

/* Couplings are used if they and their check take at most this share of the whole stencil's
 * evaluations. Nearer to 1, failed checks cost more than is saved. */
static const double WORTHWHILE_SHARE = 0.8;

/* An understated stencil puts the far entries into wrong blocks. It is used only up to this share
 * of them; fifth-order upwinding has 0.15. More spoils the preconditioner; less shuts out such
 * schemes. */
static const double MOST_FAR_SHARE = 0.2;

/* What that adds to the cost of each linear iteration, in evaluations, for each unit of the share.
 * A lower price takes it for hard linear systems; a higher one forgoes it for short steps. */
static const double ROUGHNESS_PRICE = 6;

/* A kink in the residual fails a check too. After the n-th such false alarm, 2^n builds go
 * unchecked over the whole stencil, with n up to this. A lower limit keeps paying for alarms; a
 * higher one forgoes the savings for long after the kink has gone. */
enum { MOST_ALARMS = 8 };

typedef struct Host {
    double *saved;
    Blocks blocks;
    Walker walker; /* on a mesh of blocks */
    Grid lattice;  /* what is coloured: the model's grid, or the chart of a mesh of blocks */
    Differences *differences;
    Sparsity *sparsity; /* or NULL */
    Conflict *conflicts;
    Colouring whole;  /* of the stencil in use */
    Colouring narrow; /* of the stated stencil, or of the star of reach 1 if none is stated */
    Colouring merged; /* of `couplings`; it has no evaluations until it is made */
    Couplings *couplings;
} Host;

static bool finds_stencil(const Model *model)
{
    return model->op->stencil == THETA_FIND_STENCIL;
}

static int widest_reach(const Model *model)
{
    return finds_stencil(model) ? FURTHEST_FOUND : model->op->reach;
}

/* Sets the model's pool to failed for lack of memory. */
static Colouring colour(Model *model, bool star, int reach)
{
    Host *host = model->host;
    const int m = model->space.m;
    Colouring colouring = colouring_create(
        &host->lattice, footprint_create(&host->lattice, star, reach), m, host->conflicts);
    if (model->grid.boxes)
        colouring.rim = rim_create(&model->grid, &host->walker, &colouring, m, &model->pool);
    if (colouring.rim) {
        colouring.colours = colouring.rim->palette.colours;
        colouring.evaluations = m * colouring.colours;
    }
    return colouring;
}

static void init(Model *model, Isa isa)
{
    (void)isa;
    Pool *pool = &model->pool;
    const Grid *grid = &model->grid;
    const int m = model->space.m;
    Host *host = model->host = POOL_NEW(pool, 1, Host);
    if (!host)
        return;
    host->saved = space_vector(&model->space, pool);
    host->conflicts = POOL_NEW(pool, MOST_CONFLICTS, Conflict);
    host->couplings = POOL_NEW(pool, m, Couplings);
    blocks_init(&host->blocks, model);
    if (grid->boxes)
        walker_init(&host->walker, model->op->mesh, pool);
    if (pool->failed)
        return;
    host->lattice = grid->boxes ? palette_lattice(&host->walker, widest_reach(model)) : *grid;
    const bool finds = finds_stencil(model);
    const Footprint widest =
        footprint_create(&host->lattice, model->op->stencil == THETA_STAR, widest_reach(model));
    host->whole = colour(model, finds || widest.star, finds ? 1 : widest.reach);
    host->narrow = host->whole;
    host->differences =
        differences_create(model, &widest, finds ? INT_MAX : host->whole.evaluations);
}

void host_routine_remember(Model *model, Sparsity *sparsity)
{
    if (model->host)
        model->host->sparsity = sparsity;
}

static void save_input(Model *model)
{
    state_read(model->op->input, &model->space, model->host->saved);
}

static void restore_input(Model *model)
{
    state_write(model->op->input, &model->space, model->host->saved);
}

static int64_t stated_code(const Model *model)
{
    return 1 + (int)model->op->stencil + (THETA_FIND_STENCIL + 1) * widest_reach(model);
}

/* Whether the solver's memory is of this operator's stencil. */
static bool remembers(const Model *model)
{
    const Sparsity *sparsity = model->host->sparsity;
    return sparsity && sparsity->kept.stated == stated_code(model) &&
           sparsity->kept.reach <= widest_reach(model);
}

static theta_status use_stencil(Model *model, bool star, int reach)
{
    Host *host = model->host;
    if (star == host->whole.footprint.star && reach == host->whole.footprint.reach)
        return THETA_OK;
    const Colouring colouring = colour(model, star, reach);
    const theta_status status = agree_on_memory(&model->grid, &model->pool, "the colouring");
    model->pool.failed = false;
    TRY(status);
    host->whole = colouring;
    host->merged.evaluations = 0;
    return THETA_OK;
}

/* The cheapest colouring of the couplings that are known. */
static const Colouring *merged_colouring(Model *model)
{
    Host *host = model->host;
    const int m = model->space.m;
    const size_t bytes = (size_t)m * sizeof(Couplings);
    if (!host->sparsity->kept.surveyed || m * host->whole.footprint.points > COUPLING_BITS ||
        (host->whole.rim && !host->whole.rim->palette.flat))
        return &host->whole;
    if (!host->merged.evaluations ||
        memcmp(host->couplings, host->sparsity->couplings, bytes) != 0) {
        memcpy(host->couplings, host->sparsity->couplings, bytes);
        host->merged =
            colouring_merge(&host->whole, m, host->couplings,
                            (int)(WORTHWHILE_SHARE * host->whole.evaluations) - 1, host->conflicts);
    }
    return &host->merged;
}

static const Colouring *colouring_for(Model *model, Build build)
{
    return build == BUILD_CHECKED ? merged_colouring(model)
           : build == BUILD_WHOLE ? &model->host->whole
                                  : &model->host->narrow;
}

/* `served` is the number of linear iterations that the last Jacobian served. */
static Build next_build(Model *model, int64_t served)
{
    const Host *host = model->host;
    const SparsityMemory *kept = &host->sparsity->kept;
    if (kept->builds == 0)
        return BUILD_WHOLE;
    const Colouring *merged = kept->wait > 0 ? &host->whole : merged_colouring(model);
    if (finds_stencil(model) && kept->far_share <= MOST_FAR_SHARE && host->sparsity->may_be_rough &&
        merged->evaluations - host->narrow.evaluations >
            ROUGHNESS_PRICE * kept->far_share * (double)served) {
        const bool survey_is_due = kept->builds > 2 && !(kept->builds & (kept->builds - 1));
        return survey_is_due ? BUILD_WHOLE : BUILD_UNDERSTATED; /* at each power of 2 */
    }
    return kept->wait == 0 && (merged->couplings || finds_stencil(model)) ? BUILD_CHECKED
                                                                          : BUILD_WHOLE;
}

static theta_status build_as(Model *model, Build build, Findings *findings)
{
    static const Extra extras[] = {[BUILD_WHOLE] = EXTRA_SURVEY,
                                   [BUILD_CHECKED] = EXTRA_CHECK,
                                   [BUILD_UNDERSTATED] = EXTRA_NONE};
    Host *host = model->host;
    return differences_run(host->differences, &host->blocks, colouring_for(model, build),
                           extras[build], findings);
}

/* Widens the stencil in use to what probes show, if it is the library's to find. */
static theta_status search(Model *model, bool afresh)
{
    const Host *host = model->host;
    if (!finds_stencil(model))
        return THETA_OK;
    bool star = afresh || host->whole.footprint.star;
    int reach = afresh ? 0 : host->whole.footprint.reach;
    TRY(find_stencil(model, host->blocks.q, host->blocks.target->scale, &star, &reach));
    return use_stencil(model, star, reach);
}

/* A number that tells one state from another, the same on all ranks. */
static double print_of(const Space *space, const double *q)
{
    uint64_t hash = 0;
    for (int c = 0; c < space->m; c++) {
        for (const double *value = q + c * space->pitch, *end = value + space->cells; value < end;
             value++) {
            uint64_t bits;
            memcpy(&bits, value, sizeof bits);
            hash = ((hash << 23 | hash >> 41) ^ bits) * 0x2545f4914f6cdd1dU;
        }
    }
    double print = (double)(hash >> 32);
    grid_reduce(space->grid, REDUCE_SUM, &print, 1);
    return print;
}

/* Remembers a Jacobian that was built by `build`, after a failed check if `alarmed`. */
static void remember_build(Model *model, Build build, bool alarmed, const Findings *findings)
{
    Sparsity *sparsity = model->host->sparsity;
    SparsityMemory *kept = &sparsity->kept;
    const bool grown =
        build == BUILD_WHOLE &&
        sparsity_learn(sparsity, model->space.m, &model->host->whole.footprint, findings->largest);
    kept->wait -= kept->wait > 0;
    if (alarmed && !grown) {
        kept->false_alarms =
            kept->false_alarms < MOST_ALARMS ? kept->false_alarms + 1 : MOST_ALARMS;
        kept->wait = (int64_t)1 << kept->false_alarms;
    }
    kept->stated = stated_code(model);
    kept->builds++;
    kept->last = build;
    const Build next = next_build(model, sparsity->iterations - kept->iterations);
    kept->iterations = sparsity->iterations;
    kept->evaluations = colouring_for(model, next)->evaluations + (next == BUILD_CHECKED);
}

/* The memory changes only once the Jacobian is complete. */
static theta_status build_and_learn(Model *model)
{
    Blocks *blocks = &model->host->blocks;
    Sparsity *sparsity = model->host->sparsity;
    SparsityMemory *kept = &sparsity->kept;
    if (!remembers(model)) {
        memory_clear(sparsity_memory(sparsity), model->space.m);
        TRY(search(model, true));
    } else if (finds_stencil(model)) {
        TRY(use_stencil(model, !kept->box, kept->reach));
    }
    const double print = print_of(&model->space, blocks->q);
    const bool again = kept->builds > 0 && print == kept->print &&
                       (kept->last != BUILD_UNDERSTATED || sparsity->may_be_rough);
    Build build = again ? kept->last : next_build(model, sparsity->iterations - kept->iterations);
    Findings findings;
    TRY(build_as(model, build, &findings));
    const bool alarmed = findings.incomplete;
    if (alarmed) {
        build = BUILD_WHOLE;
        blocks_begin(blocks, blocks->q, blocks->target);
        TRY(search(model, false));
        TRY(build_as(model, build, &findings));
    }
    if (alarmed || !again)
        remember_build(model, build, alarmed, &findings);
    kept->print = print;
    return THETA_OK;
}

static double jacobian_evaluations(const Model *model)
{
    const Host *host = model->host;
    return model->op->blocks  ? 0
           : remembers(model) ? (double)host->sparsity->kept.evaluations
                              : host->narrow.evaluations;
}

static theta_status linearise(Model *model, const double *q, const JacobianTarget *target)
{
    Host *host = model->host;
    blocks_begin(&host->blocks, q, target);
    if (model->op->blocks && !target->blocks_by_differences) {
        TRY(blocks_from_callback(&host->blocks));
    } else if (host->sparsity && !target->blocks_by_differences) {
        TRY(build_and_learn(model));
    } else {
        TRY(search(model, true));
        TRY(differences_run(host->differences, &host->blocks, &host->whole, EXTRA_NONE,
                            &(Findings){0}));
    }
    blocks_finish(&host->blocks);
    return THETA_OK;
}

const OperatorKind kind_host_routine = {
    .init = init,
    .residual = routine_residual,
    .linearise = linearise,
    .save_input = save_input,
    .restore_input = restore_input,
    .jacobian_evaluations = jacobian_evaluations,
};
