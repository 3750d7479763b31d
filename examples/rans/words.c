/* Splits a text file into lines and words. */
#include "words.h"

#include "complain.h"

#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* In bytes. It holds the map of ten thousand blocks; more would only read a wrong file for longer.
 */
enum { LARGEST_FILE = 1 << 23 };

/* Quotes, and the backslash that ends the lines of NASA's maps, mean no more than a blank. */
static const char BLANKS[] = " \t\f\v,;='\"\\\x1a";

/* Leaves ASCII. Any other character, such as a byte-order mark, a curly quote or a no-break space,
 * becomes a blank. Returns the new size. */
static size_t to_ascii(char *text, size_t size)
{
    const unsigned char *bytes = (const unsigned char *)text;
    const bool little = size > 1 && bytes[0] == 0xff && bytes[1] == 0xfe;
    const bool big = size > 1 && bytes[0] == 0xfe && bytes[1] == 0xff;
    const size_t width = little || big ? 2 : 1;
    for (size_t i = 0; i < size / width; i++) {
        const unsigned char *unit = bytes + i * width;
        const int code = width == 1 ? unit[0] : unit[big] | unit[little] << 8;
        text[i] = (char)(code < 0x80 ? code : ' ');
    }
    text[size / width] = '\0';
    return size / width;
}

bool words_open(Words *words, const char *path)
{
    *words = (Words){.path = path, .text = malloc(LARGEST_FILE + 1)};
    words->rest = words->text;
    FILE *file = words->text ? fopen(path, "rb") : NULL;
    const size_t size = file ? fread(words->text, 1, LARGEST_FILE, file) : 0;
    const int error = !file || ferror(file) ? errno : 0;
    if (file)
        fclose(file);
    if (!file || error)
        return complain("cannot read '%s': %s", path, strerror(error));
    if (size == LARGEST_FILE)
        return complain("%s is too long for a map file", path);
    const size_t length = to_ascii(words->text, size);
    return strlen(words->text) == length ||
           complain("%s holds zero bytes; save it as UTF-8 text", path);
}

bool words_next(Words *words)
{
    for (words->count = 0; words->count == 0 && *words->rest; words->line++) {
        char *line = words->rest, *end = line + strcspn(line, "\r\n"), *position = NULL;
        words->rest = end + (*end != '\0') + (end[0] == '\r' && end[1] == '\n');
        *end = '\0';
        line[strcspn(line, "#!")] = '\0';
        for (char *word = strtok_r(line, BLANKS, &position); word && words->count < MOST_WORDS;
             word = strtok_r(NULL, BLANKS, &position))
            words->word[words->count++] = word;
    }
    return words->count > 0;
}

bool words_complain(const Words *words, const char *format, ...)
{
    char text[400];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    return complain("%s:%d: %s", words->path, words->line, text);
}

bool words_number(const char *text, double *number)
{
    char plain[64] = "", *end = NULL;
    const size_t length = strspn(text, "0123456789+-.eEdD");
    if (length == 0 || length >= sizeof plain || text[length + strspn(text + length, " \r")])
        return false;
    for (size_t i = 0; i < length; i++)
        plain[i] = (char)(text[i] == 'd' || text[i] == 'D' ? 'e' : text[i]);
    *number = strtod(plain, &end);
    return *end == '\0' && isfinite(*number);
}
