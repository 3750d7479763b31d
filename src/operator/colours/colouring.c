/* Searches for the least modulus C, with weights w and shifts s, for which
 *
 *     colour(component b, cell x) = (w . x + s_b) mod C
 *
 * differs between any two values that one residual reads. Across a periodic seam their indices
 * differ by their offset less the ring's length, which is one more conflict to avoid, so rings may
 * have any length. A product of each direction's colours always works, and bounds the search. */
#include "operator/colours/colouring.h"

#include <stdlib.h>
#include <string.h>

/* The conflicts that are tested for one modulus. Fewer pass over good colourings of wide stars;
 * more make the search outlast the evaluations that it saves. */
enum { TESTS_PER_MODULUS = 400000 };

/* Larger footprints are boxes, for which the product is close to the best. */
enum { MOST_POINTS = 49 };

/* The largest modulus. It bounds the time of the search and the size of a table. */
enum { MOST_COLOURS = 512 };

typedef struct {
    Colouring colouring;
    int m;
    Conflict *conflicts; /* sorted: a component's with itself come first, by their last direction */
    int count;
    int own_end[3]; /* where those end that lie within directions 0 to d */
    bool overflowed;
    int tests;
} Search;

static int modulo(int64_t value, int modulus)
{
    const int rest = (int)(value % modulus);
    return rest < 0 ? rest + modulus : rest;
}

/* A ring is cut into as many runs of at least `width` cells as fit; the longer ones come first. */
static int colour_along(const Colouring *colouring, int d, int i)
{
    const int n = colouring->grid->global[d], longest = colouring->along[d];
    if (!colouring->grid->periodic[d])
        return i % longest;
    const int runs = n / colouring->footprint.width[d], in_long_runs = n % runs * longest;
    return i < in_long_runs ? i % longest : (i - in_long_runs) % (n / runs);
}

static int weighted_sum(const Colouring *colouring, const int at[3])
{
    const int *w = colouring->weight;
    return modulo((int64_t)w[0] * at[0] + (int64_t)w[1] * at[1] + (int64_t)w[2] * at[2],
                  colouring->colours);
}

int colouring_of(const Colouring *colouring, const int at[3])
{
    if (!colouring->along[0])
        return weighted_sum(colouring, at);
    const int colour[3] = {colour_along(colouring, 0, at[0]), colour_along(colouring, 1, at[1]),
                           colour_along(colouring, 2, at[2])};
    return (int)box_offset(colouring->along, colour);
}

int colouring_changed(const Colouring *colouring, int component, int evaluation)
{
    const int colours = colouring->colours;
    if (colouring->couplings)
        return modulo(evaluation - colouring->shift[component], colours);
    return evaluation / colours == component ? evaluation % colours : colours;
}

/* The last direction of a component's conflict with itself; 3 for one between two components. */
static int stage_of(const Conflict *conflict)
{
    return conflict->later != conflict->earlier ? 3 : conflict->gap[2] ? 2 : conflict->gap[1] != 0;
}

static int compare_conflicts(const void *left, const void *right)
{
    const Conflict *a = left, *b = right;
    if (stage_of(a) != stage_of(b))
        return stage_of(a) - stage_of(b);
    return a->later != b->later ? a->later - b->later : memcmp(a, b, sizeof *a);
}

static void drop_repeats(Search *search)
{
    Conflict *list = search->conflicts;
    int kept = 0;
    qsort(list, (size_t)search->count, sizeof *list, compare_conflicts);
    memset(search->own_end, 0, sizeof search->own_end);
    for (int k = 0; k < search->count; k++) {
        if (kept > 0 && compare_conflicts(&list[kept - 1], &list[k]) == 0)
            continue;
        list[kept++] = list[k];
        for (int d = stage_of(&list[k]); d < 3; d++)
            search->own_end[d] = kept;
    }
    search->count = kept;
}

/* Adds the conflict of two values in one residual, with each set of seams between them. They are
 * numbered as the bits of Couplings, with `earlier` < `later`. */
static void add_conflicts(Search *search, int earlier, int later)
{
    const Grid *grid = search->colouring.grid;
    const Footprint *footprint = &search->colouring.footprint;
    const int b[2] = {earlier / footprint->points, later / footprint->points};
    int from[3], to[3];
    footprint_offset(footprint, earlier % footprint->points, from);
    footprint_offset(footprint, later % footprint->points, to);
    for (unsigned seams = 0; seams < 8 && !search->overflowed; seams++) {
        Conflict conflict = {.later = (int16_t)(b[0] == b[1] ? 0 : b[1]),
                             .earlier = (int16_t)(b[0] == b[1] ? 0 : b[0])};
        bool possible = true;
        for (int d = 0; d < 3; d++) {
            const int gap = to[d] - from[d], n = grid->global[d];
            const bool crosses = seams >> d & 1;
            possible &= crosses ? grid->periodic[d] && gap != 0 : abs(gap) < n;
            conflict.gap[d] = !crosses ? gap : gap > 0 ? gap - n : gap + n;
        }
        if (possible)
            search->conflicts[search->count++] = conflict;
        if (search->count == MOST_CONFLICTS) {
            drop_repeats(search);
            search->overflowed = search->count > MOST_CONFLICTS - MOST_CONFLICTS / 8;
        }
    }
}

/* Returns the most values that one residual reads, which is the least number of colours. */
static int list_conflicts(Search *search)
{
    const Couplings *rows = search->colouring.couplings;
    const int bits = search->m * search->colouring.footprint.points;
    int longest = 1;
    for (int a = 0; a < search->m; a++) {
        int length = 0;
        for (int later = 0; later < bits; later++) {
            if (rows && !couplings_hold(&rows[a], later))
                continue;
            length++;
            for (int earlier = 0; earlier < later; earlier++)
                if (!rows || couplings_hold(&rows[a], earlier))
                    add_conflicts(search, earlier, later);
        }
        longest = length > longest ? length : longest;
    }
    drop_repeats(search);
    return longest;
}

/* Gives each component in turn the least shift that the earlier ones leave free. */
static bool choose_shifts(Search *search)
{
    Colouring *colouring = &search->colouring;
    for (int b = 1, k = search->own_end[2]; b < search->m; b++) {
        bool taken[MOST_COLOURS] = {false};
        for (; k < search->count && search->conflicts[k].later == b; k++, search->tests++) {
            const Conflict *conflict = &search->conflicts[k];
            taken[modulo(colouring->shift[conflict->earlier] -
                             weighted_sum(colouring, conflict->gap),
                         colouring->colours)] = true;
        }
        int shift = 0;
        while (shift < colouring->colours && taken[shift])
            shift++;
        if (shift == colouring->colours)
            return false;
        colouring->shift[b] = shift;
    }
    return true;
}

/* Whether the weights up to direction d keep each component apart from itself. */
static bool weight_fits(Search *search, int d)
{
    for (int k = d ? search->own_end[d - 1] : 0; k < search->own_end[d]; k++) {
        search->tests++;
        if (weighted_sum(&search->colouring, search->conflicts[k].gap) == 0)
            return false;
    }
    return true;
}

/* Depth first. A factor prime to the modulus only renames the colours, so the first weight need
 * only run through the divisors of the modulus. */
static bool choose_weights(Search *search)
{
    const int modulus = search->colouring.colours, *n = search->colouring.grid->global;
    int *weight = search->colouring.weight;
    weight[0] = search->tests = 0;
    for (int d = 0; d >= 0 && search->tests < TESTS_PER_MODULUS;) {
        if (++weight[d] > (n[d] > 1 ? modulus : 1))
            d--;
        else if ((d == 0 && modulus % weight[0]) || !weight_fits(search, d))
            continue;
        else if (d < 2)
            weight[++d] = 0;
        else if (choose_shifts(search))
            return true;
    }
    return false;
}

/* Whether there is a colouring by sums with at most `most` colours. */
static bool find_sums(Search *search, int most)
{
    int *modulus = &search->colouring.colours;
    for (*modulus = list_conflicts(search);
         !search->overflowed && *modulus <= most && *modulus <= MOST_COLOURS; ++*modulus)
        if (choose_weights(search))
            return true;
    return false;
}

Colouring colouring_create(const Grid *grid, Footprint footprint, int m, Conflict *work)
{
    Colouring best = {.grid = grid, .footprint = footprint, .colours = 1};
    Search search = {.colouring = best, .m = 1, .conflicts = work};
    for (int d = 0; d < 3; d++) {
        const int n = grid->global[d], width = footprint.width[d], runs = n / width;
        best.along[d] = runs == 0 ? n : grid->periodic[d] ? (n + runs - 1) / runs : width;
        best.colours *= best.along[d];
    }
    if (footprint.points <= MOST_POINTS && find_sums(&search, best.colours - 1))
        best = search.colouring;
    best.evaluations = m * best.colours;
    return best;
}

Colouring colouring_merge(const Colouring *whole, int m, const Couplings *couplings, int most,
                          Conflict *work)
{
    Search search = {.colouring = {.grid = whole->grid,
                                   .footprint = whole->footprint,
                                   .couplings = couplings,
                                   .rim = whole->rim},
                     .m = m,
                     .conflicts = work};
    if (!find_sums(&search, most))
        return *whole;
    search.colouring.evaluations = search.colouring.colours;
    return search.colouring;
}
