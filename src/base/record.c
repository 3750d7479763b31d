/* Little-endian 64-bit words in a buffer. */
#include "base/record.h"

#include <string.h>

void write_word(Writer *writer, uint64_t word)
{
    for (int k = 0; writer->data && k < WORD; k++)
        writer->data[writer->size + (size_t)k] = (unsigned char)(word >> 8 * k);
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
    uint64_t word = 0;
    reader->overrun |= reader->size - reader->at < WORD;
    for (int k = 0; !reader->overrun && k < WORD; k++)
        word |= (uint64_t)reader->data[reader->at++] << 8 * k;
    return word;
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

uint64_t checksum(const unsigned char *data, size_t size)
{
    uint64_t table[256], crc = UINT64_MAX;
    for (unsigned byte = 0; byte < 256; byte++) {
        table[byte] = byte;
        for (int bit = 0; bit < 8; bit++)
            table[byte] = table[byte] >> 1 ^ (table[byte] & 1 ? 0xc96c5795d7870f42U : 0);
    }
    for (size_t k = 0; k < size; k++)
        crc = table[(crc ^ data[k]) & 0xff] ^ crc >> 8;
    return ~crc;
}
