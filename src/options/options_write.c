/* Options as text: what each one takes, the help, and the values that a restart stores. */
#include "options/options_write.h"

#include "base/message.h"

#include <math.h>
#include <string.h>

enum { NUMBER_SIZE = 64, HELP_WIDTH = 80, HELP_INDENT = 4 };

/* Text that is cut at the capacity while its whole length is counted, as by snprintf(). */
typedef struct Text {
    char *buffer;
    size_t capacity;
    size_t length;
} Text;

static Text text_begin(char *buffer, size_t capacity)
{
    if (buffer && capacity > 0)
        buffer[0] = '\0';
    return (Text){buffer, buffer ? capacity : 0, 0};
}

static void append_part(Text *text, const char *part, size_t length)
{
    for (size_t i = 0; i < length; i++, text->length++) {
        if (text->length + 1 < text->capacity) {
            text->buffer[text->length] = part[i];
            text->buffer[text->length + 1] = '\0';
        }
    }
}

static void append(Text *text, const char *part)
{
    append_part(text, part, strlen(part));
}

/* With as few digits as restore the value. */
static void append_number(Text *text, double value)
{
    char number[NUMBER_SIZE];
    text_format(number, sizeof number, "%.15g", value);
    if (text_to_double(number, NULL) != value)
        text_format(number, sizeof number, "%.17g", value);
    append(text, number);
}

static void append_value(Text *text, const Option *option, double value)
{
    if (option->kind == KIND_CHOICE)
        append(text, options_choice_name(option->key, (int)value));
    else if (option->initial == OPTION_AUTO && value == OPTION_AUTO)
        append(text, "auto");
    else if (option->kind == KIND_SWITCH)
        append(text, value != 0 ? "on" : "off");
    else
        append_number(text, value);
}

static void append_choices(Text *text, const char *const *choices)
{
    for (int choice = 0; choices[choice]; choice++) {
        if (choice > 0)
            append(text, choices[choice + 1] ? ", " : " or ");
        append(text, choices[choice]);
    }
}

static void append_range(Text *text, const OptionRange *range)
{
    if (isfinite(range->lowest)) {
        append(text, range->open ? " above " : " from ");
        append_number(text, range->lowest);
    }
    if (isfinite(range->highest)) {
        append(text, range->open ? " and below " : " to ");
        append_number(text, range->highest);
    } else if (isfinite(range->lowest) && !range->open) {
        append(text, " up");
    }
}

const char *option_domain(const Option *option, char text[OPTION_DOMAIN_SIZE])
{
    Text domain = text_begin(text, OPTION_DOMAIN_SIZE);
    if (option->kind == KIND_CHOICE) {
        append_choices(&domain, option->choices);
    } else if (option->kind == KIND_SWITCH) {
        append(&domain, option->initial == OPTION_AUTO ? "on or off, or auto" : "on or off");
    } else {
        append(&domain, option->kind == KIND_WHOLE ? "a whole number" : "a number");
        append_range(&domain, &option->range);
        if (option->initial == OPTION_AUTO || isinf(option->initial)) {
            append(&domain, ", or ");
            append_value(&domain, option, option->initial);
        }
    }
    return text;
}

static void append_entry(Text *text, const Option *option, double value)
{
    append(text, option->key);
    append(text, "=");
    append_value(text, option, value);
    append(text, "\n");
}

size_t options_format(const Options *options, char *buffer, size_t capacity)
{
    Text text = text_begin(buffer, capacity);
    for (int row = 0; option_row(row); row++) {
        const Option *option = option_row(row);
        if (!option->of_run)
            append_entry(&text, option, option_get(option, options));
    }
    return text.length;
}

/* Indented lines, broken at spaces. */
static void append_paragraph(Text *text, const char *words)
{
    while (*words) {
        size_t length = strlen(words);
        if (length > HELP_WIDTH - HELP_INDENT) {
            length = HELP_WIDTH - HELP_INDENT;
            while (length > 1 && words[length] != ' ')
                length--;
        }
        for (int column = 0; column < HELP_INDENT; column++)
            append(text, " ");
        append_part(text, words, length);
        append(text, "\n");
        words += length + (words[length] == ' ');
    }
}

size_t theta_options_help(char *buffer, size_t capacity)
{
    Text text = text_begin(buffer, capacity);
    for (int row = 0; option_row(row); row++) {
        const Option *option = option_row(row);
        char domain[OPTION_DOMAIN_SIZE];
        char paragraph[MESSAGE_SIZE];
        text_format(paragraph, sizeof paragraph, "%s Takes %s.", option->help,
                    option_domain(option, domain));
        append_entry(&text, option, option->initial);
        append_paragraph(&text, paragraph);
    }
    return text.length;
}
