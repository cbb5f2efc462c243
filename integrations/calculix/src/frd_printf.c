/* SPDX-License-Identifier: MIT OR Apache-2.0 */
#include "frd_printf.h"

#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <string.h>

enum { LINE_SIZE = 256, WIDEST_FIELD = 12 };

static void put_digits(char *field, int width, int value) {
    for (int at = width - 1; at >= 0; at--, value /= 10) field[at] = (char)('0' + value % 10);
}

/* %10d */
static bool put_label(char *field, int value) {
    if (value < 0) return false;
    put_digits(field, 10, value);
    for (int at = 0; at < 9 && field[at] == '0'; at++) field[at] = ' ';
    return true;
}

/* %3s */
static bool put_key(char *field, const char *key) {
    if (strlen(key) != 3) return false;
    memcpy(field, key, 3);
    return true;
}

/* %12.5E, unless only exact arithmetic can tell the last digit, or the exponent is unusual. */
static bool put_real(char *field, double value) {
    double size = fabs(value);
    int exponent = 0, digits = 0;
    if (size != 0.0) {
        if (!(size > 1e-98 && size < 1e98)) return false;
        exponent = (int)floor(log10(size));
        double scaled = size * pow(10.0, 5 - exponent);
        digits = (int)(scaled + 0.5);
        if (fabs(scaled - digits) > 0.499999 || scaled < 100000.0 || digits > 999999) return false;
    }
    field[0] = signbit(value) ? '-' : ' ';
    put_digits(field + 1, 1, digits / 100000);
    field[2] = '.';
    put_digits(field + 3, 5, digits);
    field[8] = 'E';
    field[9] = exponent < 0 ? '-' : '+';
    put_digits(field + 10, 2, exponent < 0 ? -exponent : exponent);
    return true;
}

static bool skip(const char **format, const char *conversion) {
    size_t length = strlen(conversion);
    if (strncmp(*format, conversion, length) != 0) return false;
    *format += length;
    return true;
}

/* The length of the line, or -1 if it is one for the C library. */
static int format_line(char *line, const char *format, va_list arguments) {
    int length = 0;
    while (*format) {
        if (length > LINE_SIZE - WIDEST_FIELD) return -1;
        if (*format != '%') {
            line[length++] = *format++;
        } else if (skip(&format, "%12.5E")) {
            if (!put_real(line + length, va_arg(arguments, double))) return -1;
            length += 12;
        } else if (skip(&format, "%10d")) {
            if (!put_label(line + length, va_arg(arguments, int))) return -1;
            length += 10;
        } else if (skip(&format, "%3s")) {
            if (!put_key(line + length, va_arg(arguments, const char *))) return -1;
            length += 3;
        } else {
            return -1;
        }
    }
    return length;
}

int ccx_frd_printf(FILE *file, const char *format, ...) {
    char line[LINE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    int length = format_line(line, format, arguments);
    va_end(arguments);
    if (length >= 0) return fwrite(line, 1, (size_t)length, file) == (size_t)length ? length : -1;

    va_start(arguments, format);
    length = vfprintf(file, format, arguments);
    va_end(arguments);
    return length;
}
