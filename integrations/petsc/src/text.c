/* Lines of numbers, read by all ranks at once: each takes the lines that start in its share of the bytes. */
#include "driver.h"

#include <errno.h>
#include <sys/stat.h>

/* Lines of title or column names that may stand before the numbers. */
enum { MOST_TITLE_LINES = 4 };

static const char BLANKS[] = " \t\r\n", BYTE_ORDER_MARK[] = "\xef\xbb\xbf";

FILE *open_input(const char *path, off_t *size) {
    struct stat status;
    const bool is_missing = stat(path, &status);
    refuse_if(is_missing, "%s: %s", path, strerror(errno));
    refuse_if(!S_ISREG(status.st_mode), "%s: this is not a regular file, which the ranks could share", path);
    FILE *file = fopen(path, "rb");
    refuse_if(!file, "%s: %s", path, strerror(errno));
    *size = status.st_size;
    return file;
}

static bool fetch_line(Text *text) {
    const ssize_t length = text->position < text->end ? getline(&text->line, &text->capacity, text->file) : 0;
    if (length > 0) text->position += length, text->lines++;
    if (length < 0) snprintf(text->fault, sizeof text->fault, "the file cannot be read to its end");
    else if (length && memchr(text->line, 0, length)) snprintf(text->fault, sizeof text->fault, "this is not text in UTF-8");
    return length > 0 && !*text->fault;
}

/* The count of the numbers in a line: 0 for a comment, and -1 if it holds anything else, or too many.
 * One line has one kind of separator, so that a decimal comma cannot pass for one. */
static int parse_numbers(char *line, double *numbers, int room) {
    char *at = line + strspn(line, BLANKS), *end;
    const char separator = strchr(at, ';') ? ';' : strchr(at, ',') ? ',' : 0;
    int count = 0;
    if (strchr("%#!*", *at)) return 0;
    for (char *letter = at; (letter = strpbrk(letter, "dD")); letter++) *letter = 'e'; /* Fortran's exponents */
    while (*at) {
        if (count == room) return -1;
        numbers[count] = strtod(at, &end);
        if (end == at || !isfinite(numbers[count++])) return -1;
        at = end + strspn(end, BLANKS);
        if (*at && (separator ? *at++ != separator : at == end)) return -1;
        at += strspn(at, BLANKS);
    }
    return count;
}

static void seek(Text *text, off_t position) {
    text->position = position;
    if (fseeko(text->file, position, SEEK_SET)) snprintf(text->fault, sizeof text->fault, "%s", strerror(errno));
}

/* Every rank reads the head, which is all before the first line that starts with a number. */
Text text_open(const char *path) {
    Text text = {.path = path};
    text.file = open_input(path, &text.end);
    const bool has_mark = fetch_line(&text) && !strncmp(text.line, BYTE_ORDER_MARK, 3);
    off_t start = has_mark ? 3 : 0;
    if (text.lines) snprintf(text.banner, sizeof text.banner, "%s", text.line + start);
    seek(&text, start);
    int titles = 0;
    for (; titles <= MOST_TITLE_LINES && fetch_line(&text); start = text.position, text.lines_before++) {
        const char first = text.line[strspn(text.line, BLANKS)];
        char *end;
        strtod(text.line, &end);
        if (first && strchr("0123456789+-.", first) && end > text.line) break;
        titles += !strchr("%#!*", first);
    }
    refuse_if(*text.fault || start == text.position || titles > MOST_TITLE_LINES,
              "%s: no lines of numbers were found. slrf-petsc reads Matrix Market, triplets and PETSc's binary format, uncompressed", path);
    text.lines = 0;
    seek(&text, start);
    return text;
}

/* As text_next_line, on every rank. Unless it is to `skip` the line, that will be read again. */
int text_first_line(Text *text, double *numbers, int room, bool skip) {
    const off_t start = text->position;
    const int count = text_next_line(text, numbers, room);
    refuse_if(*text->fault, "%s:%lld: %s", text->path, text->lines_before + text->lines, text->fault);
    if (skip) text->lines_before += text->lines;
    else seek(text, start);
    text->lines = 0;
    return count;
}

/* Leaves this rank its share of the rest. */
void text_split(Text *text) {
    const off_t start = text->position, share = (text->end - start) / all_ranks() + 1, first = start + share * this_rank();
    text->end = PetscMin(text->end, first + share);
    if (!this_rank()) return;
    /* The line that holds the byte before this share belongs to an earlier rank. */
    seek(text, first - 1);
    fetch_line(text);
    text->lines = 0;
}

/* The count of the next line's numbers; 0 at the end, and from a fault on. Only this rank takes part. */
int text_next_line(Text *text, double *numbers, int room) {
    while (!*text->fault && fetch_line(text)) {
        const int count = parse_numbers(text->line, numbers, room);
        if (count > 0) return count;
        if (count) snprintf(text->fault, sizeof text->fault, "expected up to %d finite numbers, with decimal points", room);
    }
    return 0;
}

/* Refuses the file if a rank has noted a fault. */
void text_close(Text *text) {
    long long line;
    MPI_Scan(&text->lines, &line, 1, MPI_LONG_LONG, MPI_SUM, PETSC_COMM_WORLD);
    refuse_if(*text->fault, "%s:%lld: %s", text->path, text->lines_before + line, text->fault);
    free(text->line);
    fclose(text->file);
}
