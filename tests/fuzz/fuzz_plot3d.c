/* Any bytes are either refused with a message, or give a mesh whose nodes are finite, whose cells
 * have a volume, and whose size is in proportion to that of the file. */
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <thetacfd.h>
#include <unistd.h>

static char path[] = "/tmp/thetacfd-fuzz-XXXXXX";

static void require(bool condition)
{
    if (!condition)
        abort();
}

static void remove_file(void)
{
    remove(path);
}

static void store(const uint8_t *data, size_t size)
{
    static int file = -1;
    if (file < 0) {
        file = mkstemp(path);
        require(file >= 0 && atexit(remove_file) == 0);
    }
    require(pwrite(file, data, size, 0) == (ssize_t)size && ftruncate(file, (off_t)size) == 0);
}

/* Returns the number of its nodes. */
static size_t check_box(const theta_mesh *mesh, const theta_box *box)
{
    const int dimensions = box->nodes[2] ? 3 : 2;
    int last[4];
    size_t nodes = 1;
    for (int d = 0; d < dimensions; d++) {
        nodes *= (size_t)box->cells[d] + 1;
        last[d] = box->cells[d] - 1;
    }
    last[dimensions] = box->block;
    for (int d = 0; d < dimensions; d++)
        for (size_t k = 0; k < nodes; k++)
            require(isfinite(box->nodes[d][k]));
    double volume = 0;
    require(theta_mesh_cell(mesh, last, NULL, &volume) == THETA_OK && volume > 0);
    return nodes;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    theta_mesh *mesh;
    store(data, size);
    const theta_status status = theta_mesh_read_plot3d(&mesh, THETA_CARTESIAN, path);
    if (status != THETA_OK) {
        require(status == THETA_BAD_ARGUMENT && !mesh && strlen(theta_message()) > sizeof path + 8);
        return 0;
    }
    const theta_box *boxes;
    size_t nodes = 0;
    for (int b = 0; b < theta_mesh_boxes(mesh, &boxes); b++)
        nodes += check_box(mesh, &boxes[b]);
    require(nodes >= 4 && nodes <= 4 * size);
    theta_mesh_destroy(mesh);
    return 0;
}
