/* What every C driver needs: random draws, a text to build an input in, and a hash of the results.
 *
 * C leaves the order of a call's arguments to the compiler, so never draw twice in one call.
 */
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ROOM = 8192 };
#define COUNT(array) (sizeof array / sizeof *array)
#define PICK(choices) choices[below(COUNT(choices))]
#define PUT_ANY(...) put(PICK(((const char *const[]){__VA_ARGS__})))

static uint64_t state, hash;
static char text[ROOM];
static size_t length;

static inline void begin(uint64_t number)
{
    state = number;
    hash = 0xcbf29ce484222325u;
    length = 0;
    text[0] = 0;
}

/* Knuth's 64-bit congruential generator, of which only the high half is used. */
static inline unsigned below(unsigned bound)
{
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (unsigned)((state >> 32) * bound >> 32);
}

static inline int one_in(unsigned chances)
{
    return !below(chances);
}

static inline int from_to(int lowest, int highest)
{
    return lowest + (int)below((unsigned)(highest - lowest + 1));
}

static inline double between(double lowest, double highest)
{
    return lowest + (highest - lowest) * (below(1u << 30) / (double)(1u << 30));
}

/* A number below `usual` most of the time. Each doubling of that limit is a third as likely. */
static inline unsigned long_tailed(unsigned usual, unsigned most)
{
    while (2 * usual <= most && one_in(3))
        usual *= 2;
    return below(usual);
}

static inline void put_byte(int byte)
{
    if (length < ROOM - 1)
        text[length++] = (char)byte;
    text[length] = 0;
}

static inline void put(const char *piece)
{
    while (*piece)
        put_byte(*piece++);
}

/* For the condition of a loop, to put something between its rounds. */
static inline int put_between(const char *piece)
{
    put(piece);
    return 1;
}

static inline void put_number(const char *format, unsigned number)
{
    char digits[32];
    snprintf(digits, sizeof digits, format, number);
    put(digits);
}

/* Change one byte of the text, or cut it short. */
static inline void damage(void)
{
    if (!length)
        return;
    unsigned place = below((unsigned)length);
    if (one_in(4))
        text[length = place] = 0;
    else
        text[place] = (char)(one_in(8) ? below(256) : 32 + below(95));
}

/* The hash is FNV-1a, a word at a time, with the high half folded back in. */
static inline void see(uint64_t word)
{
    hash = (hash ^ word) * 0x100000001b3u;
    hash ^= hash >> 32;
}

static inline void see_bytes(const void *start, size_t count)
{
    see(count);
    for (size_t place = 0; place < count; place++)
        see(((const unsigned char *)start)[place]);
}

static inline void see_string(const void *string)
{
    if (string)
        see_bytes(string, strlen(string));
}

static inline void see_reals(const double *reals, size_t count)
{
    for (size_t place = 0; place < count; place++) {
        uint64_t bits;
        memcpy(&bits, reals + place, sizeof bits);
        see(reals[place] == reals[place] ? bits : 0); /* Every NaN is the same result. */
    }
}
