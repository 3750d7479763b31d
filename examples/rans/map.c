/* Reads a neutral map file: the number of blocks, a line with the nodes of each, then lines of
 *
 *     TYPE  BLOCK FACE  FIRST LAST  FIRST LAST  [the same six for a join's partner, and SWAP]
 *
 * Faces 1 to 6 lie at the least and greatest k, i and j. The two ranges of nodes run along the next
 * two indices in the cycle i, j, k. Everything counts from 1. */
#include "map.h"

#include "complain.h"
#include "words.h"

#include <ctype.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

/* Types that are known, but not solved. */
enum { REVOLVED = JOIN + 1, UNKNOWN };

/* In lower case, and without hyphens and underscores. A star stands for any ending. */
static const struct {
    const char *name;
    int kind;
} TYPES[] = {{"viscoussolid", WALL},       {"wall", WALL},
             {"tangency", SLIP_WALL},      {"symmetry", SYMMETRY},
             {"symmetryx*", SYMMETRY},     {"symmetryy*", SYMMETRY},
             {"symmetryz*", SYMMETRY},     {"farfield", FAR_FIELD},
             {"farfieldriem", FAR_FIELD},  {"farfieldroe", FAR_FIELD},
             {"freestream", FAR_FIELD},    {"supersonicinflow", FAR_FIELD},
             {"subsonicinflowpt", INFLOW}, {"inflow", INFLOW},
             {"backpressure", OUTFLOW},    {"outflow", OUTFLOW},
             {"extrapolate", EXTRAPOLATE}, {"onetoone", JOIN},
             {"periodic1deg", REVOLVED},   {"symmetry2*", REVOLVED},
             {"singularaxis", REVOLVED},   {"pole*", REVOLVED}};

enum { SPAN_WORDS = 6 };

/* A block of the twin: its nodes, and the index that runs across the span. */
typedef struct Twin {
    int nodes[3], across;
} Twin;

typedef struct Reader {
    Words words;
    int blocks;
    Twin *twins;
} Reader;

static bool is_named(const char *word, const char *name)
{
    for (; *word && *name != '*'; word++)
        if (!strchr("-_.", *word) && tolower((unsigned char)*word) != *name++)
            return false;
    return *name == '\0' || *name == '*';
}

/* Word n of the line, which says `what`, must be a whole number from 1 to `most`. */
static bool read_count(const Words *words, int n, const char *what, int most, int *count)
{
    double number = 0;
    if (n >= words->count)
        return words_complain(words, "the line ends before %s", what);
    if (!words_number(words->word[n], &number) || number < 1 || number > INT_MAX ||
        number != (int)number)
        return words_complain(words, "%s must be a whole number from 1 up, not '%.40s'", what,
                              words->word[n]);
    *count = (int)number;
    return *count <= most || words_complain(words, "%s is %d, but at most %d", what, *count, most);
}

/* The block's own number is not read: some of NASA's maps give all blocks the number 1. */
static bool read_twin(const Words *words, const theta_box *box, Twin *twin)
{
    int *nodes = twin->nodes;
    if (words->count != 4)
        return words_complain(
            words, "expected the number of block %d and its three counts of nodes", box->block + 1);
    for (int d = 0; d < 3; d++)
        if (!read_count(words, 1 + d, "a count of nodes", INT_MAX, &nodes[d]))
            return false;
    for (twin->across = 0; twin->across < 3; twin->across++)
        if (nodes[twin->across] <= 2 && nodes[twin->across == 0] == box->cells[0] + 1 &&
            nodes[twin->across == 2 ? 1 : 2] == box->cells[1] + 1)
            return true;
    return words_complain(words,
                          "block %d has %d x %d x %d nodes here, but %d x %d in the grid; is this "
                          "the map of another grid?",
                          box->block + 1, nodes[0], nodes[1], nodes[2], box->cells[0] + 1,
                          box->cells[1] + 1);
}

static bool read_blocks(Reader *reader, const theta_box *boxes)
{
    Words *words = &reader->words;
    int blocks = 0;
    if (!words_next(words))
        return complain("%s holds no map", words->path);
    if (!read_count(words, 0, "the number of blocks", INT_MAX, &blocks))
        return false;
    if (blocks != reader->blocks)
        return words_complain(words, "the map has %d blocks, but the grid has %d", blocks,
                              reader->blocks);
    for (int b = 0; b < blocks; b++) {
        if (!words_next(words))
            return words_complain(words, "the file ends before the size of block %d", b + 1);
        if (!read_twin(words, &boxes[b], &reader->twins[b]))
            return false;
    }
    return true;
}

/* From word n on. The two faces that end the span get THETA_NO_SIDE. */
static bool read_span(const Reader *reader, int n, Span *span)
{
    const Words *words = &reader->words;
    int block = 1, face = 1;
    if (!read_count(words, n, "the block", reader->blocks, &block) ||
        !read_count(words, n + 1, "the face", 6, &face))
        return false;
    const Twin *twin = &reader->twins[block - 1];
    const int normal = ((face - 1) / 2 + 2) % 3;
    *span = (Span){.block = block - 1, .side = THETA_NO_SIDE};
    if (normal != twin->across)
        span->side = 2 * (normal - (normal > twin->across)) + (face - 1) % 2;
    for (int range = 0; range < 2; range++) {
        const int along = (normal + 1 + range) % 3, at = n + 2 + 2 * range;
        /* Only ranges in the plane matter, and NASA's maps are lax about the others. */
        const bool matters = normal != twin->across && along != twin->across;
        const int most = matters ? twin->nodes[along] : INT_MAX;
        int first = 1, last = 1;
        if (!read_count(words, at, "a range's first node", most, &first) ||
            !read_count(words, at + 1, "a range's last node", most, &last))
            return false;
        if (matters && first == last)
            return words_complain(words, "the range from node %d to %d is empty", first, last);
        span->from = matters ? first - 1 : span->from;
        span->to = matters ? last - 1 : span->to;
    }
    return true;
}

static bool read_kind(const Words *words, Kind *kind)
{
    int found = UNKNOWN;
    for (size_t t = 0; t < sizeof TYPES / sizeof *TYPES; t++)
        found = is_named(words->word[0], TYPES[t].name) ? TYPES[t].kind : found;
    if (found == REVOLVED)
        return words_complain(words,
                              "'%.40s' belongs to a flow about an axis; rans solves plane flow",
                              words->word[0]);
    if (found == UNKNOWN)
        return words_complain(words,
                              "unknown boundary type '%.40s'; rans knows viscous_solid, tangency, "
                              "symmetry_x, _y and _z, farfield_riem, subsonic_inflow_pt, "
                              "supersonic_inflow, back_pressure, extrapolate and one-to-one",
                              words->word[0]);
    *kind = (Kind)found;
    return true;
}

/* Pairs of a name and a ratio, from word n on. */
static bool read_ratios(const Words *words, int n, Patch *patch)
{
    for (; n < words->count; n += 2) {
        const char *name = words->word[n];
        double *ratio = NULL;
        if (patch->kind == INFLOW && is_named(name, "totaltemperature"))
            ratio = &patch->temperature;
        else if ((patch->kind == INFLOW && is_named(name, "totalpressure")) ||
                 (patch->kind == OUTFLOW && is_named(name, "pressure")))
            ratio = &patch->pressure;
        else
            return words_complain(words, "'%.40s' means nothing after %.40s", name, words->word[0]);
        if (n + 1 == words->count || !words_number(words->word[n + 1], ratio) || *ratio <= 0)
            return words_complain(words, "%.40s takes a ratio above 0", name);
    }
    return true;
}

/* A join's last word tells which of its ranges meet. Only one lies in the plane, so it is skipped.
 */
static bool read_patch(const Reader *reader, Patch *patch)
{
    const Words *words = &reader->words;
    *patch = (Patch){.line = words->line};
    if (!read_kind(words, &patch->kind) || !read_span(reader, 1, &patch->span))
        return false;
    const bool in_plane = patch->span.side != THETA_NO_SIDE;
    if (patch->kind == JOIN)
        return read_span(reader, 1 + SPAN_WORDS, &patch->partner) &&
               (in_plane == (patch->partner.side != THETA_NO_SIDE) ||
                words_complain(words, "this joins a side to an end of the span"));
    if (!in_plane && patch->kind != SYMMETRY && patch->kind != SLIP_WALL &&
        patch->kind != EXTRAPOLATE)
        return words_complain(words, "%.40s at an end of the span makes a flow in three dimensions",
                              words->word[0]);
    return read_ratios(words, 1 + SPAN_WORDS, patch);
}

static bool read_patches(Reader *reader, Map *map)
{
    while (words_next(&reader->words)) {
        Patch *more = realloc(map->patches, sizeof *more * ((size_t)map->count + 1));
        if (!more)
            return complain("out of memory");
        map->patches = more;
        if (!read_patch(reader, &more[map->count]))
            return false;
        map->count += more[map->count].span.side != THETA_NO_SIDE;
    }
    return true;
}

bool map_read(Map *map, const char *path, const theta_box *boxes, int blocks)
{
    *map = (Map){0};
    Reader reader = {.blocks = blocks, .twins = calloc((size_t)blocks, sizeof(Twin))};
    if (!reader.twins)
        return complain("out of memory");
    const bool good = words_open(&reader.words, path) && read_blocks(&reader, boxes) &&
                      read_patches(&reader, map);
    free(reader.words.text);
    free(reader.twins);
    return good;
}
