/* Numbers in binary. Record marks are checked and then passed over, so it does not matter how the
 * writer has grouped its arrays. A negative mark is that of a part of a record beyond 2 GiB. */
#include "base/message.h"
#include "io/plot3d/scanner.h"

#include <string.h>

static uint64_t add_byte(const Encoding *encoding, uint64_t bits, int place, int byte)
{
    const uint64_t value = (unsigned char)byte;
    return encoding->big_endian ? bits << 8 | value : bits | value << 8 * place;
}

static int64_t signed_value(uint64_t bits, int bytes)
{
    return bytes == 4 ? (int32_t)(uint32_t)bits : (int64_t)bits;
}

/* The length that the mark at `offset` states. */
static uint64_t mark_at(Scanner *scanner, uint64_t offset)
{
    const Encoding *encoding = &scanner->encoding;
    uint64_t bits = 0;
    for (int k = 0; k < encoding->mark; k++)
        bits = add_byte(encoding, bits, k, scanner_byte(scanner, offset + (uint64_t)k));
    const int64_t length = signed_value(bits, encoding->mark);
    return length < 0 ? -(uint64_t)length : (uint64_t)length;
}

/* Moves past one record, and adds its length to `bytes`. */
static theta_status skip_record(Scanner *scanner, uint64_t *bytes)
{
    const uint64_t mark = (uint64_t)scanner->encoding.mark, start = scanner->at;
    const uint64_t left = scanner->input->size - start, length = mark_at(scanner, start);
    TRY(scanner->disk);
    if (left < 2 * mark)
        return FAIL(THETA_BAD_ARGUMENT,
                    "it is truncated, or has stray bytes: %llu follow its last whole record",
                    (unsigned long long)left);
    if (length > left - 2 * mark)
        return FAIL(THETA_BAD_ARGUMENT,
                    "it is truncated: the record at byte %llu has a length of %llu, but the file "
                    "ends at byte %llu",
                    (unsigned long long)start, (unsigned long long)length,
                    (unsigned long long)scanner->input->size);
    const uint64_t closing = mark_at(scanner, start + mark + length);
    TRY(scanner->disk);
    if (closing != length)
        return FAIL(THETA_BAD_ARGUMENT,
                    "it is damaged: the record at byte %llu begins with a length of %llu, and ends "
                    "with one of %llu",
                    (unsigned long long)start, (unsigned long long)length,
                    (unsigned long long)closing);
    scanner->at += length + 2 * mark;
    *bytes += length;
    return THETA_OK;
}

bool binary_detect(const Input *input, Encoding encoding)
{
    Scanner scanner = {.input = input, .encoding = encoding};
    uint64_t bytes = 0;
    return !encoding.mark || (skip_record(&scanner, &bytes) == THETA_OK && bytes > 0);
}

theta_status binary_survey(const Input *input, Encoding encoding, Contents *contents)
{
    Scanner scanner = {.input = input, .encoding = encoding};
    uint64_t bytes = encoding.mark ? 0 : input->size;
    while (encoding.mark && scanner.at < input->size)
        TRY(skip_record(&scanner, &bytes));
    *contents = (Contents){bytes, bytes / sizeof(float)};
    return THETA_OK;
}

/* The next byte that is not part of a mark, or EOF. */
static int next_byte(Scanner *scanner)
{
    const uint64_t mark = (uint64_t)scanner->encoding.mark;
    while (mark && scanner->record_left == 0 && scanner->at < scanner->input->size) {
        scanner->at += scanner->at > 0 ? mark : 0;
        scanner->record_left = mark_at(scanner, scanner->at);
        scanner->at += mark;
    }
    scanner->record_left--;
    return scanner_byte(scanner, scanner->at++);
}

theta_status binary_next(Scanner *scanner, int real, Number *number)
{
    const int bytes = real ? real : scanner->encoding.integer;
    uint64_t bits = 0;
    for (int k = 0; k < bytes; k++) {
        const int byte = next_byte(scanner);
        if (byte == EOF)
            return scanner->disk ? scanner->disk : FAIL(THETA_BAD_ARGUMENT, "it is truncated");
        bits = add_byte(&scanner->encoding, bits, k, byte);
    }
    *number = (Number){.is_integer = !real, .is_last = scanner->record_left == 0};
    if (real == sizeof(float)) {
        float single;
        memcpy(&single, &(uint32_t){(uint32_t)bits}, sizeof single);
        number->value = single;
    } else if (real) {
        memcpy(&number->value, &bits, sizeof bits);
    } else {
        number->value = (double)signed_value(bits, bytes);
    }
    return THETA_OK;
}
