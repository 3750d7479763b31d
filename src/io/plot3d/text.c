/* Numbers as text, in the forms that Fortran and C write. Nothing here follows the locale. */
#include "base/message.h"
#include "io/plot3d/scanner.h"

#include <stdlib.h>
#include <string.h>

/* Digits beyond these cannot change a double, unless they were chosen to. */
enum { MOST_DIGITS = 64 };

/* Repeat counts and exponents stop growing here, far beyond any that is meant. */
static const int64_t HUGE_COUNT = INT64_C(1) << 48;

/* The bytes by which text is told from binary, where the first integer has a zero byte. */
enum { SAMPLE_BYTES = 32 };

/* If every real has this many characters after its point, or more, the writer had a fixed format,
 * and a shorter last one was cut off. Fewer would suspect typed numbers; more would miss %f. */
enum { FIXED_TAIL = 6 };

enum { DOS_END = 0x1a, SHOWN_CHARACTERS = 24 };

/* The value is digits * 10^exponent. */
typedef struct Word {
    char digits[MOST_DIGITS + 24]; /* with room for the exponent */
    int count;
    int64_t exponent, repeats;
    bool negative, is_integer;
    uint64_t tail; /* the characters after its point */
} Word;

/* The character that comes `ahead` places after the next, or EOF. */
static inline int peek(Scanner *scanner, int ahead)
{
    const Encoding *encoding = &scanner->encoding;
    const uint64_t at = scanner->at + (uint64_t)(encoding->start + ahead * encoding->character);
    const int first = scanner_byte(scanner, at);
    if (encoding->character == 1)
        return first;
    const int second = scanner_byte(scanner, at + 1);
    if (first == EOF || second == EOF)
        return EOF;
    return encoding->big_endian ? first << 8 | second : second << 8 | first;
}

/* Moves on by one character, and returns the one after it. */
static inline int advance(Scanner *scanner)
{
    scanner->at += (uint64_t)scanner->encoding.character;
    return peek(scanner, 0);
}

static bool is_digit(int c)
{
    return c >= '0' && c <= '9';
}

static bool is_sign(int c)
{
    return c == '+' || c == '-';
}

static bool is_line_end(int c)
{
    return c == '\n' || c == '\r';
}

static bool is_comment(int c)
{
    return c == '#' || c == '!';
}

static bool is_separator(int c)
{
    return c == ' ' || (c >= '\t' && c <= '\r') || c == ',' || c == ';' || c == DOS_END;
}

/* Moves to the next word, and returns its first character. */
static int skip_separators(Scanner *scanner)
{
    bool in_comment = false;
    int c = peek(scanner, 0);
    for (; c != EOF && (in_comment || is_separator(c) || is_comment(c)); c = advance(scanner)) {
        in_comment = (in_comment || is_comment(c)) && !is_line_end(c);
        scanner->line_ends += c == '\n' || (c == '\r' && peek(scanner, 1) != '\n');
    }
    return c;
}

static int64_t read_count(Scanner *scanner)
{
    int64_t count = 0;
    for (int c = peek(scanner, 0); is_digit(c); c = advance(scanner))
        count = count < HUGE_COUNT ? 10 * count + (c - '0') : count;
    return count;
}

/* Adds a run of digits to `word`, and says whether there was one. */
static bool read_digits(Scanner *scanner, Word *word, bool after_point)
{
    const uint64_t start = scanner->at;
    for (int c = peek(scanner, 0); is_digit(c); c = advance(scanner)) {
        word->exponent += (word->count == MOST_DIGITS) - after_point;
        if (word->count < MOST_DIGITS && (word->count > 0 || c != '0'))
            word->digits[word->count++] = (char)c;
    }
    return scanner->at > start;
}

/* Fortran drops the letter before an exponent of three digits, as in 0.1-100. Any other sign after
 * a number begins the next, in a format that leaves no room between them. */
static bool at_bare_exponent(Scanner *scanner)
{
    return is_sign(peek(scanner, 0)) && is_digit(peek(scanner, 1)) && is_digit(peek(scanner, 2)) &&
           is_digit(peek(scanner, 3)) && !is_digit(peek(scanner, 4)) &&
           peek(scanner, 4) != (scanner->encoding.decimal_comma ? ',' : '.');
}

/* False if there is the start of an exponent alone. */
static bool read_exponent(Scanner *scanner, Word *word)
{
    int c = peek(scanner, 0);
    if (c == 'e' || c == 'E' || c == 'd' || c == 'D' || c == 'q' || c == 'Q')
        c = advance(scanner);
    else if (word->is_integer || !at_bare_exponent(scanner))
        return true;
    word->is_integer = false;
    if (!is_digit(is_sign(c) ? advance(scanner) : c))
        return false;
    word->exponent += (c == '-' ? -1 : 1) * read_count(scanner);
    return true;
}

static bool parse(Scanner *scanner, Word *word)
{
    const uint64_t start = scanner->at;
    word->repeats = read_count(scanner);
    if (peek(scanner, 0) == '*') {
        advance(scanner);
    } else {
        word->repeats = 1;
        scanner->at = start;
    }
    word->count = 0;
    word->exponent = 0;
    word->negative = peek(scanner, 0) == '-';
    if (is_sign(peek(scanner, 0)))
        advance(scanner);
    bool has_digits = read_digits(scanner, word, false);
    word->is_integer = peek(scanner, 0) != (scanner->encoding.decimal_comma ? ',' : '.');
    if (!word->is_integer)
        advance(scanner);
    const uint64_t point = scanner->at;
    has_digits |= read_digits(scanner, word, true);
    if (!has_digits || word->repeats == 0 || !read_exponent(scanner, word))
        return false;
    word->tail = (scanner->at - point) >> (scanner->encoding.character - 1);
    const int c = peek(scanner, 0);
    return c == EOF || is_separator(c) || is_comment(c) || (is_sign(c) && !word->is_integer);
}

static theta_status cut_off(const Scanner *scanner)
{
    return FAIL(THETA_BAD_ARGUMENT, "it is truncated: it ends within a number, on line %llu",
                (unsigned long long)scanner->line_ends + 1);
}

static theta_status read_word(Scanner *scanner, Word *word)
{
    const uint64_t start = scanner->at;
    if (parse(scanner, word))
        return scanner->disk;
    TRY(scanner->disk);
    if (peek(scanner, 0) == EOF)
        return cut_off(scanner);
    char shown[SHOWN_CHARACTERS + 1] = "";
    scanner->at = start;
    for (int k = 0, c = peek(scanner, 0); k < SHOWN_CHARACTERS && c != EOF && !is_separator(c);
         c = advance(scanner))
        shown[k++] = (char)(c > ' ' && c <= '~' ? c : '?');
    return FAIL(THETA_BAD_ARGUMENT, "line %llu has \"%s\", which is not a number",
                (unsigned long long)scanner->line_ends + 1, shown);
}

/* Without a decimal point, strtod() reads the same in every locale. */
static double value_of(Word *word)
{
    char *const end = word->digits + word->count, *last = end;
    *last++ = 'e';
    *last++ = word->exponent < 0 ? '-' : '+';
    const int64_t size = llabs(word->exponent);
    int64_t unit = 1;
    while (size / unit >= 10)
        unit *= 10;
    for (; unit > 0; unit /= 10)
        *last++ = (char)('0' + size / unit % 10);
    *last = '\0';
    const double value = word->count > 0 ? strtod(word->digits, NULL) : 0;
    return word->negative ? -value : value;
}

theta_status text_next(Scanner *scanner, Number *number)
{
    if (scanner->repeats == 0) {
        Word word;
        skip_separators(scanner);
        TRY(read_word(scanner, &word));
        const uint64_t line = scanner->line_ends;
        const bool is_last = skip_separators(scanner) == EOF || scanner->line_ends > line;
        scanner->number = (Number){value_of(&word), word.is_integer, is_last};
        scanner->repeats = (uint64_t)word.repeats;
    }
    *number = scanner->number;
    number->is_last &= --scanner->repeats == 0;
    return THETA_OK;
}

theta_status text_survey(const Input *input, Encoding encoding, Contents *contents)
{
    Scanner scanner = {.input = input, .encoding = encoding};
    uint64_t tail = 0; /* of the first real */
    bool fixed = true; /* all numbers since then have had the same */
    *contents = (Contents){0};
    while (skip_separators(&scanner) != EOF) {
        Word word;
        TRY(read_word(&scanner, &word));
        if (fixed && tail >= FIXED_TAIL && word.tail < tail && peek(&scanner, 0) == EOF)
            return cut_off(&scanner);
        fixed &= tail == 0 || word.tail == tail;
        tail = tail ? tail : word.tail;
        contents->written++;
        contents->size += contents->size < (uint64_t)HUGE_COUNT ? (uint64_t)word.repeats : 0;
    }
    return scanner.disk;
}

/* Commas are decimal if there is no point, and each is the only one in its word, before a digit. */
static bool has_decimal_commas(Scanner *scanner)
{
    bool any = false;
    for (int c = skip_separators(scanner); c != EOF; c = skip_separators(scanner)) {
        int commas = 0;
        for (; c != EOF && !is_comment(c) && (c == ',' || !is_separator(c)); c = advance(scanner))
            if (c == '.' || (c == ',' && (++commas > 1 || !is_digit(peek(scanner, 1)))))
                return false;
        any |= commas > 0;
    }
    return any;
}

/* Whether the sample has no zero character, and in UTF-16 without a mark none beyond ASCII. */
static bool could_be(Scanner *scanner)
{
    const Encoding *encoding = &scanner->encoding;
    for (int k = 0; k < SAMPLE_BYTES / encoding->character; k++) {
        const int c = peek(scanner, k);
        if (c == 0 || (encoding->character == 2 && !encoding->start && c > '~'))
            return false;
    }
    return true;
}

bool text_detect(const Input *input, Encoding *encoding)
{
    static const struct {
        const char *mark;
        int character;
        bool big_endian;
    } FORMS[] = {{"\xef\xbb\xbf", 1, false},
                 {"\xff\xfe", 2, false},
                 {"\xfe\xff", 2, true},
                 {"", 1, false},
                 {"", 2, false},
                 {"", 2, true}};
    Scanner scanner = {.input = input};
    for (size_t k = 0; k < sizeof FORMS / sizeof *FORMS; k++) {
        const int start = (int)strlen(FORMS[k].mark);
        bool marked = true;
        for (int b = 0; b < start; b++)
            marked &= scanner_byte(&scanner, (uint64_t)b) == (unsigned char)FORMS[k].mark[b];
        *encoding = scanner.encoding = (Encoding){
            .character = FORMS[k].character, .start = start, .big_endian = FORMS[k].big_endian};
        if (marked && could_be(&scanner)) {
            encoding->decimal_comma = has_decimal_commas(&scanner);
            return true;
        }
    }
    return false;
}
