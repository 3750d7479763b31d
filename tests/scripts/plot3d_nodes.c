/* Prints one line of JSON for each Plot3D file that is named, under the locale of the environment:
 * null if it is refused, else each block's cells and the bits of its coordinates. */
#include <inttypes.h>
#include <locale.h>
#include <stdio.h>
#include <string.h>
#include <thetacfd.h>

static void print_block(const theta_box *box)
{
    const int dimensions = box->nodes[2] ? 3 : 2;
    ptrdiff_t nodes = 1;
    fputs("[[", stdout);
    for (int d = 0; d < dimensions; d++) {
        printf("%s%d", d ? "," : "", box->cells[d]);
        nodes *= box->cells[d] + 1;
    }
    fputs("],\"", stdout);
    for (int d = 0; d < dimensions; d++)
        for (ptrdiff_t k = 0; k < nodes; k++) {
            uint64_t bits;
            memcpy(&bits, &box->nodes[d][k], sizeof bits);
            printf("%016" PRIx64, bits);
        }
    fputs("\"]", stdout);
}

int main(int count, char **paths)
{
    int status = !setlocale(LC_ALL, "");
    for (int k = 1; k < count; k++) {
        theta_mesh *mesh;
        if (theta_mesh_read_plot3d(&mesh, THETA_CARTESIAN, paths[k]) != THETA_OK) {
            fprintf(stderr, "%s\n", theta_message());
            puts("null");
            status = 1;
            continue;
        }
        const theta_box *boxes;
        for (int b = 0; b < theta_mesh_boxes(mesh, &boxes); b++) {
            putchar(b ? ',' : '[');
            print_block(&boxes[b]);
        }
        puts("]");
        theta_mesh_destroy(mesh);
    }
    return status;
}
