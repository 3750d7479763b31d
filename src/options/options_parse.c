/* Reads options from text as people type it. */
#include "base/message.h"
#include "options/options_names.h"
#include "options/options_range.h"
#include "options/options_write.h"

#include <math.h>
#include <string.h>

enum { WORD_SIZE = 96 };

#define DIGITS "0123456789"
#define COUNT(array) (sizeof(array) / sizeof *(array))

/* Characters that editors and word processors put in place of plain ones. */
static const struct {
    const char *bytes;
    char plain;
} look_alikes[] = {
    {"\t", ' '},           /* tab */
    {"\f", ' '},           /* page break */
    {"\v", ' '},           /* vertical tab */
    {"\r\n", '\n'},        /* Windows line end */
    {"\r", '\n'},          /* old Macintosh line end */
    {"'", '"'},            /* single quote */
    {"\x1A", ' '},         /* end-of-file mark */
    {"\xEF\xBB\xBF", ' '}, /* byte-order mark */
    {"\xC2\xA0", ' '},     /* no-break space */
    {"\xA0", ' '},         /* the same in Latin-1 */
    {"\xE2\x80\xAF", ' '}, /* narrow no-break space */
    {"\xE2\x80\x89", ' '}, /* thin space */
    {"\xE2\x80\x8B", ' '}, /* zero-width space */
    {"\xE3\x80\x80", ' '}, /* ideographic space */
    {"\xE2\x88\x92", '-'}, /* minus sign */
    {"\xE2\x80\x90", '-'}, /* hyphen */
    {"\xE2\x80\x91", '-'}, /* no-break hyphen */
    {"\xE2\x80\x93", '-'}, /* en dash */
    {"\xE2\x80\x98", '"'}, /* left single quote */
    {"\xE2\x80\x99", '"'}, /* right single quote */
    {"\xE2\x80\x9C", '"'}, /* left double quote */
    {"\xE2\x80\x9D", '"'}, /* right double quote */
    {"\xE2\x80\x9E", '"'}, /* low double quote */
};

/* Looks at one character of the text, in its plain form. */
typedef struct Reader {
    const char *rest;
    char now; /* '\0' at the end */
    size_t line;
} Reader;

static void advance(Reader *reader)
{
    reader->line += reader->now == '\n';
    for (size_t i = 0; i < COUNT(look_alikes); i++) {
        const char *bytes = look_alikes[i].bytes;
        if (*reader->rest == *bytes && strncmp(reader->rest, bytes, strlen(bytes)) == 0) {
            reader->now = look_alikes[i].plain;
            reader->rest += strlen(bytes);
            return;
        }
    }
    reader->now = *reader->rest;
    if (reader->now)
        reader->rest++;
}

static bool is_one_of(char character, const char *set)
{
    return character && strchr(set, character);
}

static void skip(Reader *reader, const char *set)
{
    while (is_one_of(reader->now, set))
        advance(reader);
}

/* Skips separators and comments. Returns whether an entry follows. */
static bool find_entry(Reader *reader)
{
    for (;;) {
        skip(reader, " \n;,");
        if (!is_one_of(reader->now, "#!"))
            return reader->now != '\0';
        while (reader->now && reader->now != '\n')
            advance(reader);
    }
}

/* No key starts with a digit, so a comma before one belongs to the value. */
static bool ends_bare_word(const Reader *reader)
{
    if (reader->now == ',')
        return !is_one_of(*reader->rest, DIGITS);
    return is_one_of(reader->now, " ;=#!");
}

static bool ends_word(const Reader *reader, bool quoted)
{
    if (!reader->now || reader->now == '\n')
        return true;
    return quoted ? reader->now == '"' : ends_bare_word(reader);
}

/* Reads a key or a value, without its quotes and the blanks after it. */
static theta_status read_word(Reader *reader, char word[WORD_SIZE])
{
    const bool quoted = reader->now == '"';
    if (quoted) {
        advance(reader);
        skip(reader, " ");
    }
    size_t length = 0;
    for (; !ends_word(reader, quoted); advance(reader)) {
        if (length + 1 == WORD_SIZE)
            return FAIL(THETA_BAD_ARGUMENT, "'%.20s...' is too long for an option or a value",
                        word);
        word[length++] = reader->now;
    }
    while (length > 0 && word[length - 1] == ' ')
        length--;
    word[length] = '\0';
    if (quoted) {
        if (reader->now != '"')
            return FAIL(THETA_BAD_ARGUMENT, "the quote before '%s' is never closed", word);
        advance(reader);
    }
    skip(reader, " ");
    return THETA_OK;
}

static bool matches_any(const char *word, const char *const *names)
{
    for (; *names; names++)
        if (option_names_match(word, *names))
            return true;
    return false;
}

static bool read_switch(const char *word, double *value)
{
    static const char *const on[] = {"on", "true", "yes", ".true.", ".t.", "t", "1", NULL};
    static const char *const off[] = {"off", "false", "no", ".false.", ".f.", "f", "0", NULL};
    *value = matches_any(word, on);
    return *value != 0 || matches_any(word, off);
}

/* A decimal number that a double can hold, with an exponent after e or Fortran's d; or inf. */
static bool read_number(const char *word, double *value)
{
    static const char *const infinite[] = {"inf", "+inf", "infinity", "+infinity", NULL};
    if (matches_any(word, infinite)) {
        *value = INFINITY;
        return true;
    }
    if (word[strspn(word, DIGITS "+-.eEdD")] != '\0')
        return false;
    char plain[WORD_SIZE];
    text_format(plain, sizeof plain, "%s", word);
    char *exponent = strpbrk(plain, "dD");
    if (exponent)
        *exponent = 'e';
    char *end = NULL;
    *value = text_to_double(plain, &end);
    return end != plain && *end == '\0' && isfinite(*value);
}

static theta_status assign(const Option *option, Options *options, const char *word)
{
    if (option->kind == KIND_CHOICE) {
        int choice = 0;
        TRY(option_find_choice(option, word, &choice));
        option_put(option, options, choice);
        return THETA_OK;
    }
    if (option->initial == OPTION_AUTO && option_names_match(word, "auto")) {
        option_put(option, options, OPTION_AUTO);
        return THETA_OK;
    }
    double value = 0;
    if (option->kind == KIND_SWITCH ? read_switch(word, &value) : read_number(word, &value))
        return option_put_checked(option, options, value);
    if (strchr(word, ','))
        return FAIL(THETA_BAD_ARGUMENT,
                    "option %s cannot be '%s': write a decimal point instead of a decimal comma, "
                    "and no thousands separator",
                    option->key, word);
    char domain[OPTION_DOMAIN_SIZE];
    return FAIL(THETA_BAD_ARGUMENT, "option %s cannot be '%s': it takes %s", option->key, word,
                option_domain(option, domain));
}

static theta_status read_entry(Reader *reader, Options *options)
{
    char key[WORD_SIZE] = "";
    TRY(read_word(reader, key));
    if (!*key)
        return FAIL(THETA_BAD_ARGUMENT, "an entry has no key; write options as key=value");
    if (reader->now != '=')
        return FAIL(THETA_BAD_ARGUMENT, "'%s' has no '=' after it; write options as key=value",
                    key);
    const Option *option = NULL;
    TRY(option_find(key, &option));
    advance(reader);
    skip(reader, " ");

    char value[WORD_SIZE] = "";
    char domain[OPTION_DOMAIN_SIZE];
    TRY(read_word(reader, value));
    if (!*value || reader->now == '=')
        return FAIL(THETA_BAD_ARGUMENT, "option %s needs one value after '=': %s", option->key,
                    option_domain(option, domain));
    return assign(option, options, value);
}

/* Without its byte-order mark, little-endian UTF-16 ends after the first character. */
static theta_status refuse_wide_text(const char *text)
{
    if (strncmp(text, "\xFF\xFE", 2) == 0 || strncmp(text, "\xFE\xFF", 2) == 0)
        return FAIL(THETA_BAD_ARGUMENT, "the options are UTF-16 text; save them as UTF-8");
    if (text[0] >= 'A' && text[0] <= 'z' && text[1] == '\0')
        return FAIL(THETA_BAD_ARGUMENT,
                    "the options end after '%s'; write key=value, in UTF-8 and not UTF-16", text);
    return THETA_OK;
}

theta_status options_parse(Options *options, const char *text)
{
    if (!text)
        return FAIL(THETA_BAD_ARGUMENT, "the text of the options is NULL");
    TRY(refuse_wide_text(text));
    Options parsed = *options;
    Reader reader = {.rest = text, .line = 1};
    advance(&reader);
    while (find_entry(&reader)) {
        const theta_status status = read_entry(&reader, &parsed);
        if (status != THETA_OK)
            return strpbrk(text, "\r\n")
                       ? FAIL(status, "line %zu: %s", reader.line, theta_message())
                       : status;
    }
    *options = parsed;
    return THETA_OK;
}
