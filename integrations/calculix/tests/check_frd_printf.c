/* Checks that ccx_frd_printf writes the bytes that fprintf does.
 * SPDX-License-Identifier: MIT OR Apache-2.0 */
#include <limits.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "frd_printf.h"

static char written[1024];
static FILE *stream;

#define CHECK(...)                                                                        \
    do {                                                                                  \
        char expected[sizeof written];                                                    \
        int length = snprintf(expected, sizeof expected, __VA_ARGS__);                    \
        rewind(stream);                                                                   \
        int returned = ccx_frd_printf(stream, __VA_ARGS__);                               \
        fflush(stream);                                                                   \
        if (returned != length || memcmp(written, expected, (size_t)length) != 0) {       \
            printf("ccx_frd_printf wrote '%.*s', not '%s'\n", length, written, expected); \
            exit(1);                                                                      \
        }                                                                                 \
    } while (0)

static void check_around(double value) {
    CHECK("%12.5E", value);
    CHECK("%12.5E", -value);
    CHECK("%12.5E", nextafter(value, 0.0));
    CHECK("%12.5E", nextafter(value, INFINITY));
}

int main(void) {
    stream = fmemopen(written, sizeof written, "w");
    if (!stream) return 1;

    check_around(0.0);
    check_around(INFINITY);
    check_around(NAN);
    const double edges[] = {1.0, 1.000005, 1.234565, 9.99999, 9.999995, 9.9999949, 9.9999951};
    for (int exponent = -110; exponent <= 110; exponent++)
        for (size_t i = 0; i < sizeof edges / sizeof *edges; i++) check_around(edges[i] * pow(10.0, exponent));
    for (int tie = 1000005; tie < 1100000; tie += 10) check_around(tie);

    for (uint64_t bits = 0; bits <= UINT32_MAX; bits += 4099) {
        uint32_t pattern = (uint32_t)bits;
        float value;
        memcpy(&value, &pattern, sizeof value);
        CHECK("%3s%10d%12.5E\n", " -1", (int)(pattern >> (1 + pattern % 31)), value);
    }

    CHECK("%10d%10d", 0, INT_MAX);
    CHECK("%10d", -1);
    CHECK("%3s", "a");
    CHECK("%3s", "abcd");
    CHECK("%10d%5d 100%%", 1, 2);
#define FIFTY "12345678901234567890123456789012345678901234567890"
    CHECK(FIFTY FIFTY FIFTY FIFTY FIFTY "%12.5E" FIFTY, 1.5);
    puts("ccx_frd_printf agrees with fprintf.");
    return 0;
}
