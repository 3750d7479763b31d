/* The numbers of a Plot3D file, one after another, whether it is text or binary. */
#ifndef THETA_PLOT3D_SCANNER_H
#define THETA_PLOT3D_SCANNER_H

#include "base/file.h"

/* How the numbers are written. */
typedef struct Encoding {
    int character;      /* the bytes of one: 1, or 2 in UTF-16; 0 in a binary file */
    int start;          /* the bytes of a byte-order mark */
    bool decimal_comma; /* else commas separate numbers */
    bool big_endian;
    int mark;    /* the bytes before and after each Fortran record: 0, 4 or 8 */
    int integer; /* the bytes of a binary integer: 4 or 8 */
} Encoding;

/* What a file holds. */
typedef struct Contents {
    uint64_t size;    /* the numbers of a text; the bytes of a binary file, without record marks */
    uint64_t written; /* at most this many numbers are spelt out: 3*0.5 counts once */
} Contents;

typedef struct Number {
    double value;
    bool is_integer; /* it is written as one */
    bool is_last;    /* of its line or record */
} Number;

/* The file passes through this many bytes of stack. Less costs more system calls; more strains the
 * stack of a host's thread. */
enum { WINDOW_BYTES = 1 << 14 };

/* Starts zeroed but for `input` and `encoding`. */
typedef struct Scanner {
    const Input *input;
    Encoding encoding;
    uint64_t at;                 /* the next byte, not counting a byte-order mark */
    theta_status disk;           /* a failure to read, after which the file seems to end */
    uint64_t line_ends, repeats; /* text: lines passed; how often `number` is yet to come */
    Number number;
    uint64_t record_left; /* binary: the bytes up to the next mark */
    uint64_t window_start, window_size;
    unsigned char window[WINDOW_BYTES];
} Scanner;

/* Moves the window of `scanner` to the byte at `offset`. False beyond the end of the file. */
static inline bool scanner_slide(Scanner *scanner, uint64_t offset)
{
    if (offset >= scanner->input->size || scanner->disk != THETA_OK)
        return false;
    const uint64_t left = scanner->input->size - offset;
    const size_t size = left < WINDOW_BYTES ? (size_t)left : WINDOW_BYTES;
    scanner->disk = input_read(scanner->input, offset, scanner->window, size);
    scanner->window_start = offset;
    scanner->window_size = scanner->disk == THETA_OK ? size : 0;
    return scanner->disk == THETA_OK;
}

/* The byte at `offset` in the file of `scanner`, or EOF. */
static inline int scanner_byte(Scanner *scanner, uint64_t offset)
{
    if (offset - scanner->window_start >= scanner->window_size && !scanner_slide(scanner, offset))
        return EOF;
    return scanner->window[offset - scanner->window_start];
}

/* Whether `input` is text, and if so its `encoding`. */
bool text_detect(const Input *input, Encoding *encoding);

/* Counts the `contents` of the text `input`, and refuses anything in it that is not a number. */
theta_status text_survey(const Input *input, Encoding encoding, Contents *contents);

/* Reads the next `number` of a text. Fails at its end. */
theta_status text_next(Scanner *scanner, Number *number);

/* Whether the binary `input` begins with a whole record in this `encoding`, or that has no marks.
 */
bool binary_detect(const Input *input, Encoding encoding);

/* Measures the `contents` of the binary `input`, and refuses records whose marks do not match. */
theta_status binary_survey(const Input *input, Encoding encoding, Contents *contents);

/* Reads the next `number` of a binary file: a real of `real` bytes, or an integer if that is 0.
 * Fails at its end. */
theta_status binary_next(Scanner *scanner, int real, Number *number);

/* The same for any file. */
static inline theta_status scanner_next(Scanner *scanner, int real, Number *number)
{
    return scanner->encoding.character ? text_next(scanner, number)
                                       : binary_next(scanner, real, number);
}

#endif
