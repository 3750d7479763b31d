/* Little-endian 64-bit words in a buffer, and their checksum. */
#ifndef THETA_RECORD_H
#define THETA_RECORD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { WORD = 8 };

/* With a NULL `data` it only counts. */
typedef struct Writer {
    unsigned char *data;
    size_t size;
} Writer;

void write_word(Writer *writer, uint64_t word);
void write_double(Writer *writer, double value);

/* The number of words, then the text, padded with at least one zero byte. */
void write_text(Writer *writer, const char *text);

/* Reading beyond the end yields zeros, and is remembered. */
typedef struct Reader {
    const unsigned char *data;
    size_t size, at;
    bool overrun;
} Reader;

uint64_t read_word(Reader *reader);
double read_double(Reader *reader);

/* Points into the buffer. */
const char *read_text(Reader *reader);

/* The CRC-64 of the xz format (ECMA-182, reflected), of data that comes in parts. */
typedef struct Checksum {
    uint64_t value;            /* of the data so far */
    uint64_t table[WORD][256]; /* [k][b]: the effect of a byte b that k more follow */
} Checksum;

void checksum_begin(Checksum *sum);
void checksum_add(Checksum *sum, const unsigned char *data, size_t size);

/* The same of data in one part. */
uint64_t checksum(const unsigned char *data, size_t size);

#endif
