/* Makes a mesh of the nodes in a Plot3D grid file. */
#include "base/guest.h"
#include "base/message.h"
#include "base/pool.h"
#include "io/file_set.h"
#include "io/plot3d/layout.h"

#include <math.h>

/* A coordinate is constant if its range is below this share of the largest. Less would refuse a
 * plane that was rounded to single precision; more would flatten a curved surface. */
static const double FLAT = 1e-6;

/* IBLANK holds small codes and the numbers of blocks. Less would refuse a grid of that many blocks;
 * more would take the bits of small reals for such. */
static const double LARGEST_BLANK = 1 << 22;

/* The blocks of a file, as theta_mesh_create_blocks() takes them in the end. */
typedef struct Blocks {
    int count, dimensions;
    int *sizes;             /* [3 * b + d], in nodes */
    double *coordinates[3]; /* of all blocks, one after another */
    ptrdiff_t nodes, holes;
} Blocks;

/* Reads all coordinates of `count` nodes from the one at `first` on, and their IBLANK. */
static theta_status read_nodes(Scanner *scanner, const Layout *layout, Blocks *blocks,
                               ptrdiff_t first, ptrdiff_t count)
{
    Number number;
    for (int d = 0; d < layout->dimensions; d++)
        for (ptrdiff_t k = first; k < first + count; k++) {
            TRY(scanner_next(scanner, layout->real, &number));
            blocks->coordinates[d][k] = number.value;
        }
    for (ptrdiff_t k = 0; layout->blanked && k < count; k++) {
        TRY(scanner_next(scanner, 0, &number));
        if (!(fabs(number.value) <= LARGEST_BLANK && number.value == floor(number.value)))
            return FAIL(THETA_BAD_ARGUMENT, "IBLANK has the value %.15g", number.value);
        blocks->holes += number.value == 0;
    }
    return THETA_OK;
}

/* `by_planes`: each plane of constant k has all its coordinates before the next begins. */
static theta_status read_blocks(const Input *input, const Layout *layout, bool by_planes,
                                Blocks *blocks, Pool *pool)
{
    *blocks = (Blocks){layout->blocks, layout->dimensions, .nodes = (ptrdiff_t)layout->nodes};
    blocks->sizes = POOL_NEW(pool, 3 * (size_t)blocks->count, int);
    for (int d = 0; d < blocks->dimensions; d++)
        blocks->coordinates[d] = POOL_NEW(pool, blocks->nodes, double);
    if (pool->failed)
        return FAIL(THETA_NO_MEMORY, "out of memory for %td nodes", blocks->nodes);
    Scanner scanner = {.input = input, .encoding = layout->encoding};
    TRY(layout_read_sizes(layout, &scanner, blocks->sizes));
    for (ptrdiff_t b = 0, first = 0; b < blocks->count; b++) {
        const int *n = blocks->sizes + 3 * b, parts = by_planes ? n[2] : 1;
        for (int k = 0; k < parts; k++, first += box_size(n) / parts)
            TRY(read_nodes(&scanner, layout, blocks, first, box_size(n) / parts));
    }
    return THETA_OK;
}

static bool is_plane(const int n[3])
{
    return n[0] == 1 || n[1] == 1 || n[2] == 1;
}

static double range_of(const double *x, ptrdiff_t count)
{
    double low = x[0], high = x[0];
    for (ptrdiff_t k = 0; k < count; k++) {
        if (!isfinite(x[k]))
            return INFINITY;
        low = fmin(low, x[k]);
        high = fmax(high, x[k]);
    }
    return high - low;
}

/* If the blocks of a 3D file are planes of nodes, drops the coordinate that is constant. */
static theta_status flatten(Blocks *blocks)
{
    for (ptrdiff_t b = 1; b < blocks->count; b++)
        if (is_plane(blocks->sizes + 3 * b) != is_plane(blocks->sizes))
            return FAIL(THETA_BAD_ARGUMENT, "only one of blocks 0 and %td is a single plane", b);
    if (blocks->dimensions == 2 || !is_plane(blocks->sizes))
        return THETA_OK;
    double range[3], largest = 0;
    int constant = 0;
    for (int d = 0; d < 3; d++) {
        range[d] = range_of(blocks->coordinates[d], blocks->nodes);
        largest = fmax(largest, range[d]);
        constant = range[d] <= range[constant] ? d : constant;
    }
    if (!isfinite(largest))
        return FAIL(THETA_BAD_ARGUMENT, "a coordinate is not finite");
    if (range[constant] > FLAT * largest)
        return FAIL(THETA_BAD_ARGUMENT,
                    "it is a surface, but not one of constant x, y or z: they span %g, %g and %g",
                    range[0], range[1], range[2]);
    for (int d = constant; d < 2; d++)
        blocks->coordinates[d] = blocks->coordinates[d + 1];
    blocks->dimensions = 2;
    return THETA_OK;
}

static theta_status create_mesh(theta_mesh **mesh, theta_geometry geometry, const Blocks *blocks,
                                Pool *pool)
{
    const size_t length = (size_t)blocks->count * (size_t)blocks->dimensions;
    int *cells = POOL_NEW(pool, length, int), *next = cells;
    const double **nodes = POOL_NEW(pool, length, const double *);
    if (pool->failed)
        return FAIL(THETA_NO_MEMORY, "out of memory for %d blocks", blocks->count);
    for (ptrdiff_t b = 0, first = 0; b < blocks->count; b++) {
        const int *n = blocks->sizes + 3 * b;
        for (int d = 0; d < 3; d++)
            if (n[d] > 1)
                *next++ = n[d] - 1;
        for (int d = 0; d < blocks->dimensions; d++)
            nodes[b * blocks->dimensions + d] = blocks->coordinates[d] + first;
        first += box_size(n);
    }
    return theta_mesh_create_blocks(mesh, geometry, blocks->dimensions, blocks->count, cells,
                                    nodes);
}

static theta_status read_as(theta_mesh **mesh, theta_geometry geometry, const Input *input,
                            const Layout *layout, bool by_planes)
{
    Pool pool = {0};
    Blocks blocks;
    theta_status status = read_blocks(input, layout, by_planes, &blocks, &pool);
    if (status == THETA_OK)
        status = flatten(&blocks);
    if (status == THETA_OK)
        status = create_mesh(mesh, geometry, &blocks, &pool);
    pool_release(&pool);
    if (status != THETA_OK)
        return FAIL(status, "read as %s: %s%s", layout_name(layout).text, theta_message(),
                    layout->real == 4 ? "; if it is in double precision, it is truncated" : "");
    message_set("read %s", layout_name(layout).text);
    if (blocks.holes > 0)
        message_set("%s; IBLANK is 0 at %td nodes, whose cells count unless you mark them as solid",
                    theta_message(), blocks.holes);
    return THETA_OK;
}

/* Nodes that are read in a wrong order make folded cells, so the mesh's own checks settle what the
 * size of the file leaves open. The refusal is that of the likeliest form. */
static theta_status read_input(theta_mesh **mesh, theta_geometry geometry, const Input *input)
{
    Layouts layouts;
    char refusal[MESSAGE_SIZE] = "";
    TRY(layouts_find(input, &layouts));
    for (int by_planes = 0; by_planes < 2; by_planes++)
        for (int k = 0; k < layouts.count; k++) {
            if (by_planes && layouts.fitting[k].dimensions == 2)
                continue;
            const theta_status status =
                read_as(mesh, geometry, input, &layouts.fitting[k], by_planes);
            if (status != THETA_BAD_ARGUMENT)
                return status;
            if (!*refusal)
                text_format(refusal, sizeof refusal, "%s", theta_message());
        }
    return FAIL(THETA_BAD_ARGUMENT, "%s%s%s", layouts.doubt, *layouts.doubt ? "; or else, " : "",
                refusal);
}

static theta_status read_file(theta_mesh **mesh, theta_geometry geometry, const char *path)
{
    Input input;
    TRY(input_open(&input, path));
    const theta_status status = read_input(mesh, geometry, &input);
    input_close(&input);
    message_set("%s: %s", path, theta_message());
    return status;
}

theta_status theta_mesh_read_plot3d(theta_mesh **mesh, theta_geometry geometry, const char *path)
{
    REQUIRE(mesh);
    *mesh = NULL;
    TRY(path_require(path, __func__));
    if (geometry != THETA_CARTESIAN && geometry != THETA_CYLINDRICAL)
        return FAIL(THETA_BAD_ARGUMENT,
                    "%s: geometry is %d, not THETA_CARTESIAN or THETA_CYLINDRICAL", __func__,
                    (int)geometry);
    RETURN_UNTRAPPED(read_file(mesh, geometry, path));
}
