/* Tries each form of header on a file, and compares what it announces with what the file holds. */
#include "io/plot3d/layout.h"

#include <limits.h>
#include <math.h>

/* Neighbouring nodes differ in some coordinate, except on collapsed edges, so a grid spells out
 * about a number for each node however it uses repeat counts. Less would refuse thin blocks with
 * collapsed edges; more lets a short file ask for more memory. */
enum { NODES_PER_NUMBER = 8 };

/* A header with more nodes is likelier to be misread than cut short. It only chooses the message.
 */
static const double LIKELY_NODES = 0x1p31;

/* One way to read the start of a file. */
typedef struct Header {
    Layout layout; /* but for `real` and `blanked` */
    Contents contents;
    int first[3]; /* the sizes of block 0 */
    int evidence; /* 2 if it is written in integers, plus 1 if it ends a line or a record */
} Header;

static theta_status read_size(Scanner *scanner, Header *header, int *size)
{
    Number number;
    TRY(scanner_next(scanner, 0, &number));
    if (!(number.value >= 1 && number.value <= INT_MAX && number.value == floor(number.value)))
        return FAIL(THETA_BAD_ARGUMENT, "its header has %.15g where a size from 1 to %d belongs",
                    number.value, INT_MAX);
    header->evidence = (number.is_integer ? header->evidence & 2 : 0) | number.is_last;
    *size = (int)number.value;
    return THETA_OK;
}

/* Completes a `header` of at most `most` blocks. `sizes` may be NULL. */
static theta_status read_header(Scanner *scanner, Header *header, uint64_t most, int *sizes)
{
    Layout *layout = &header->layout;
    header->evidence = 2;
    layout->blocks = 1;
    layout->nodes = 0;
    if (layout->counted)
        TRY(read_size(scanner, header, &layout->blocks));
    if ((uint64_t)layout->blocks > most)
        return FAIL(THETA_BAD_ARGUMENT, "it is too short for %d blocks", layout->blocks);
    for (ptrdiff_t b = 0; b < layout->blocks; b++) {
        int n[3] = {1, 1, 1};
        for (int d = 0; d < layout->dimensions; d++)
            TRY(read_size(scanner, header, &n[d]));
        if ((n[0] > 1) + (n[1] > 1) + (n[2] > 1) < 2)
            return FAIL(THETA_BAD_ARGUMENT, "block %td has %d x %d x %d nodes, and so no cells", b,
                        n[0], n[1], n[2]);
        layout->nodes += (double)n[0] * n[1] * n[2];
        for (int d = 0; d < 3; d++) {
            header->first[d] = b == 0 ? n[d] : header->first[d];
            if (sizes)
                sizes[3 * b + d] = n[d];
        }
    }
    return THETA_OK;
}

theta_status layout_read_sizes(const Layout *layout, Scanner *scanner, int *sizes)
{
    Header header = {.layout = *layout};
    TRY(read_header(scanner, &header, (uint64_t)layout->blocks, sizes));
    return header.layout.blocks == layout->blocks && header.layout.nodes == layout->nodes
               ? THETA_OK
               : FAIL(THETA_IO_ERROR, "it changed while it was read");
}

static double header_length(const Layout *layout)
{
    return layout->counted + (double)layout->blocks * layout->dimensions;
}

/* In the unit of Contents.size. */
static double needed_size(const Layout *layout, int real, bool blanked)
{
    const bool text = layout->encoding.character;
    const int integer = text ? 1 : layout->encoding.integer;
    return header_length(layout) * integer +
           layout->nodes * (layout->dimensions * (text ? 1 : real) + blanked * integer);
}

/* All headers that the encodings of one kind give, and the best reason why one of them gave none.
 */
typedef struct Headers {
    Header list[4 * 4];
    int count;
    char refusal[MESSAGE_SIZE];
} Headers;

/* Adds the headers that the file has in one encoding. Fails only if the disk does. */
static theta_status add_headers(const Input *input, Encoding encoding, Contents contents,
                                Headers *headers)
{
    for (int form = 0; form < 4; form++) {
        Scanner scanner = {.input = input, .encoding = encoding};
        Header header = {.layout = {encoding, .counted = form < 2, .dimensions = 3 - form % 2},
                         .contents = contents};
        if (read_header(&scanner, &header, contents.written, NULL) == THETA_OK)
            headers->list[headers->count++] = header;
        else if (!*headers->refusal)
            text_format(headers->refusal, sizeof headers->refusal, "%s", theta_message());
        TRY(scanner.disk);
    }
    return THETA_OK;
}

static bool is_likelier(const Header *a, const Header *b)
{
    if (a->evidence != b->evidence)
        return a->evidence > b->evidence;
    if ((a->layout.nodes < LIKELY_NODES) != (b->layout.nodes < LIKELY_NODES))
        return a->layout.nodes < LIKELY_NODES;
    return a->layout.nodes < LIKELY_NODES ? header_length(&a->layout) > header_length(&b->layout)
                                          : a->layout.nodes < b->layout.nodes;
}

static theta_status refuse_size(const Header *header)
{
    const Layout *layout = &header->layout;
    const double size = (double)header->contents.size, plain = needed_size(layout, 8, false);
    char grid[128], needs[128];
    const int length =
        text_format(grid, sizeof grid, "%d x %d", header->first[0], header->first[1]);
    if (layout->dimensions == 3)
        text_format(grid + length, sizeof grid - (size_t)length, " x %d", header->first[2]);
    if (layout->blocks > 1)
        text_format(grid, sizeof grid, "%d blocks in %dD with %.15g", layout->blocks,
                    layout->dimensions, layout->nodes);
    if (layout->encoding.character)
        text_format(needs, sizeof needs, "%.15g numbers, or %.15g with IBLANK", plain,
                    needed_size(layout, 8, true));
    else
        text_format(needs, sizeof needs,
                    "%.15g bytes, or %.15g in single precision, without IBLANK", plain,
                    needed_size(layout, 4, false));
    const char *verdict = size > needed_size(layout, 8, true)
                              ? "it is too long for a grid, as a solution file would be"
                          : size > plain ? "it is truncated, or has stray data at its end"
                                         : "it is truncated, or its header is wrong";
    return FAIL(THETA_BAD_ARGUMENT, "%s: %s nodes take %s, but it has %.15g", verdict, grid, needs,
                size);
}

static theta_status add_fitting(const Header *header, Layouts *layouts)
{
    for (int form = 0; form < (header->layout.encoding.character ? 2 : 4); form++) {
        Layout layout = header->layout;
        layout.real = form < 2 ? 8 : 4;
        layout.blanked = form % 2;
        if (needed_size(&layout, layout.real, layout.blanked) != (double)header->contents.size)
            continue;
        if (layout.nodes > NODES_PER_NUMBER * (double)header->contents.written)
            return FAIL(THETA_BAD_ARGUMENT,
                        "its repeat counts make %.15g nodes of %llu numbers, so most coincide",
                        layout.nodes, (unsigned long long)header->contents.written);
        if (layouts->count < MOST_LAYOUTS)
            layouts->fitting[layouts->count++] = layout;
    }
    return THETA_OK;
}

/* Makes the present message the doubt of `layouts`, unless they have one. */
static void note_doubt(Layouts *layouts)
{
    if (!*layouts->doubt)
        text_format(layouts->doubt, sizeof layouts->doubt, "%s", theta_message());
}

/* Only the headers with the best evidence count, so that a file which was cut short does not pass
 * for a smaller one of another form. */
static theta_status choose(const Headers *headers, Layouts *layouts)
{
    if (headers->count == 0)
        return FAIL(THETA_BAD_ARGUMENT, "it is not a Plot3D grid: %s", headers->refusal);
    const Header *best = headers->list;
    for (int k = 1; k < headers->count; k++)
        best = is_likelier(&headers->list[k], best) ? &headers->list[k] : best;
    TRY(add_fitting(best, layouts));
    const theta_status status = layouts->count > 0 ? THETA_OK : refuse_size(best);
    for (int k = 0; k < headers->count; k++)
        if (&headers->list[k] != best && headers->list[k].evidence == best->evidence)
            TRY(add_fitting(&headers->list[k], layouts));
    if (status != THETA_OK && layouts->count > 0)
        note_doubt(layouts);
    return layouts->count > 0 ? THETA_OK : status;
}

static theta_status find_in_text(const Input *input, Encoding encoding, Layouts *layouts)
{
    Headers headers = {0};
    Contents contents;
    TRY(text_survey(input, encoding, &contents));
    if (contents.size == 0)
        return FAIL(THETA_BAD_ARGUMENT, "it is empty");
    TRY(add_headers(input, encoding, contents, &headers));
    return choose(&headers, layouts);
}

/* With record marks of `mark` bytes, in both byte orders. `*detected` says if there are such. */
static theta_status find_in_binary(const Input *input, int mark, Layouts *layouts, bool *detected)
{
    Headers headers = {0};
    for (int order = 0; order < 2; order++) {
        Encoding encoding = {.big_endian = order, .mark = mark};
        Contents contents;
        if (!binary_detect(input, encoding))
            continue;
        *detected = true;
        TRY(binary_survey(input, encoding, &contents));
        for (encoding.integer = 4; encoding.integer <= 8; encoding.integer += 4)
            TRY(add_headers(input, encoding, contents, &headers));
    }
    return choose(&headers, layouts);
}

static theta_status refuse_other_formats(const Input *input)
{
    static const char *const FORMATS[][2] = {{"\x1f\x8b\x08", "compressed by gzip; unpack it"},
                                             {"PK\x03\x04", "a zip archive; unpack it"},
                                             {"\x89HDF", "in HDF5, as CGNS is, and not Plot3D"}};
    Scanner scanner = {.input = input};
    for (size_t k = 0; k < sizeof FORMATS / sizeof *FORMATS; k++) {
        const char *magic = FORMATS[k][0];
        uint64_t same = 0;
        while (magic[same] && scanner_byte(&scanner, same) == (unsigned char)magic[same])
            same++;
        if (!magic[same])
            return FAIL(THETA_BAD_ARGUMENT, "it is %s", FORMATS[k][1]);
    }
    return scanner.disk;
}

/* The sizes of a file without marks may look like a first record, so that form is tried even if one
 * is found. The refusal is that of the first form which the file seems to have. */
theta_status layouts_find(const Input *input, Layouts *layouts)
{
    Encoding encoding;
    *layouts = (Layouts){0};
    TRY(refuse_other_formats(input));
    if (text_detect(input, &encoding))
        return find_in_text(input, encoding, layouts);
    for (int mark = 8; mark >= 0; mark -= 4) {
        bool detected = false;
        const theta_status status = find_in_binary(input, mark, layouts, &detected);
        if (status != THETA_BAD_ARGUMENT)
            return status;
        if (detected)
            note_doubt(layouts);
    }
    return FAIL(THETA_BAD_ARGUMENT, "%s", layouts->doubt);
}

LayoutName layout_name(const Layout *layout)
{
    const Encoding *encoding = &layout->encoding;
    char form[96] = "text";
    if (!encoding->character)
        text_format(form, sizeof form, "%s-endian %s precision %s record marks",
                    encoding->big_endian ? "big" : "little",
                    layout->real == 4 ? "single" : "double", encoding->mark ? "with" : "without");
    LayoutName name;
    text_format(name.text, sizeof name.text, "%d block%s in %dD%s, in %s", layout->blocks,
                layout->blocks == 1 ? "" : "s", layout->dimensions,
                layout->blanked ? " with IBLANK" : "", form);
    return name;
}
