/* A .pvd file, which lists the frames of a series with their times. The file is the series' only
 * memory, so a restarted run goes on with it. */
#ifndef THETA_VTK_SERIES_H
#define THETA_VTK_SERIES_H

#include <thetacfd.h>

/* The frames that come before a new one. */
typedef struct Series {
    unsigned char *text; /* of the file, or NULL; the caller frees it */
    size_t length;       /* of their lines */
    int64_t frames;
    double time; /* of the new one */
} Series;

/* Reads the `series` at `path`, if there is one, and takes from the file all frames from `time` on.
 * For a time of NaN all stay, and the new frame is 1 later than the last, or at 0. */
theta_status series_rewind(Series *series, const char *path, double time);

/* After that, writes the series to `path` with the file `frame` at its end, unless that is NULL. */
theta_status series_write(const Series *series, const char *path, const char *frame);

#endif
