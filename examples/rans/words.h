/* A small text file as lines of words, however it was saved. */
#ifndef RANS_WORDS_H
#define RANS_WORDS_H

#include <stdbool.h>

enum { MOST_WORDS = 20 };

typedef struct Words {
    const char *path;
    char *text, *rest; /* all of the file, from malloc(), and what follows the present line */
    int line;          /* its number, from 1 */
    int count;         /* of its words; those beyond MOST_WORDS are dropped */
    const char *word[MOST_WORDS];
} Words;

/* Reads the file, or complains. The caller frees `text` either way. */
bool words_open(Words *words, const char *path);

/* Moves to the next line that has words, and tells if there is one. */
bool words_next(Words *words);

/* Complains as printf() would, with the file and the line. Returns false. */
bool words_complain(const Words *words, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Whether `text` is a finite decimal number, whose exponent may follow Fortran's d. Blanks may
 * end it, and so may the carriage return of a script saved on Windows. */
bool words_number(const char *text, double *number);

#endif
