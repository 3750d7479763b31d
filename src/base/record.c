/* Little-endian 64-bit words in a buffer. */
#include "base/record.h"

#include <string.h>

static uint64_t word_at(const unsigned char *bytes)
{
    uint64_t word = 0;
    for (int k = 0; k < WORD; k++)
        word |= (uint64_t)bytes[k] << 8 * k;
    return word;
}

void write_word(Writer *writer, uint64_t word)
{
    unsigned char bytes[WORD];
    for (int k = 0; k < WORD; k++)
        bytes[k] = (unsigned char)(word >> 8 * k);
    if (writer->data)
        memcpy(writer->data + writer->size, bytes, WORD);
    writer->size += WORD;
}

void write_double(Writer *writer, double value)
{
    uint64_t word;
    memcpy(&word, &value, sizeof word);
    write_word(writer, word);
}

void write_text(Writer *writer, const char *text)
{
    const size_t length = strlen(text), words = length / WORD + 1;
    write_word(writer, words);
    if (writer->data) {
        memset(writer->data + writer->size, 0, words * WORD);
        memcpy(writer->data + writer->size, text, length + 1);
    }
    writer->size += words * WORD;
}

uint64_t read_word(Reader *reader)
{
    reader->overrun |= reader->size - reader->at < WORD;
    if (reader->overrun)
        return 0;
    reader->at += WORD;
    return word_at(reader->data + reader->at - WORD);
}

double read_double(Reader *reader)
{
    const uint64_t word = read_word(reader);
    double value;
    memcpy(&value, &word, sizeof value);
    return value;
}

const char *read_text(Reader *reader)
{
    const uint64_t words = read_word(reader);
    const unsigned char *text = reader->data + reader->at;
    if (words == 0 || words > (reader->size - reader->at) / WORD || text[words * WORD - 1] != 0) {
        reader->overrun = true;
        return "";
    }
    reader->at += words * WORD;
    return (const char *)text;
}

void checksum_begin(Checksum *sum)
{
    uint64_t(*table)[256] = sum->table;
    for (unsigned byte = 0; byte < 256; byte++) {
        table[0][byte] = byte;
        for (int bit = 0; bit < 8; bit++)
            table[0][byte] = table[0][byte] >> 1 ^ (table[0][byte] & 1 ? 0xc96c5795d7870f42U : 0);
    }
    for (int k = 1; k < WORD; k++)
        for (unsigned byte = 0; byte < 256; byte++)
            table[k][byte] = table[0][table[k - 1][byte] & 0xff] ^ table[k - 1][byte] >> 8;
    sum->value = 0;
}

void checksum_add(Checksum *sum, const unsigned char *data, size_t size)
{
    uint64_t crc = ~sum->value;
    for (; size >= WORD; data += WORD, size -= WORD) {
        const uint64_t word = crc ^ word_at(data);
        crc = 0;
        for (int k = 0; k < WORD; k++)
            crc ^= sum->table[WORD - 1 - k][word >> 8 * k & 0xff];
    }
    for (size_t k = 0; k < size; k++)
        crc = sum->table[0][(crc ^ data[k]) & 0xff] ^ crc >> 8;
    sum->value = ~crc;
}

uint64_t checksum(const unsigned char *data, size_t size)
{
    Checksum sum;
    checksum_begin(&sum);
    checksum_add(&sum, data, size);
    return sum.value;
}
