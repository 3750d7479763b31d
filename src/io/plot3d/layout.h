/* A Plot3D file does not say which form it has. This finds the forms whose header accounts for its
 * size exactly, and allocates nothing. */
#ifndef THETA_PLOT3D_LAYOUT_H
#define THETA_PLOT3D_LAYOUT_H

#include "base/message.h"
#include "io/plot3d/scanner.h"

typedef struct Layout {
    Encoding encoding;
    bool counted;   /* the file begins with the number of blocks */
    int dimensions; /* the sizes of a block, and the coordinates of a node */
    int real;       /* the bytes of a binary coordinate */
    bool blanked;   /* an IBLANK array follows the coordinates */
    int blocks;
    double nodes; /* of all blocks */
} Layout;

/* Room for more than have ever been seen to fit one file. */
enum { MOST_LAYOUTS = 8 };

typedef struct Layouts {
    int count;
    Layout fitting[MOST_LAYOUTS]; /* the likeliest first */
    char doubt[MESSAGE_SIZE]; /* why a form that seemed likelier still does not fit, if one did */
} Layouts;

/* Lists the `layouts` that fit `input`. If none does, fails with what the likeliest lacks. */
theta_status layouts_find(const Input *input, Layouts *layouts);

/* Reads the header of a file in this `layout` with a new `scanner`. sizes[3 * b + d] receives the
 * nodes of block b along d, which is 1 in a direction that the file lacks. */
theta_status layout_read_sizes(const Layout *layout, Scanner *scanner, int *sizes);

typedef struct LayoutName {
    char text[160];
} LayoutName;

/* The `layout` in words, for messages. */
LayoutName layout_name(const Layout *layout);

#endif
