/* What a generated subject needs in order to run under the driver.

   The subject defines subject(), a pure function of its input. It writes a fault as
   fault(n) ? wrong : right, with n counted from 1, and counts its work with step(). */
#ifndef FAULTBED_SUBJECT_H
#define FAULTBED_SUBJECT_H

#include <stdint.h>

#define FAULTBED_GOLDEN 0x9e3779b97f4a7c15u

uint64_t subject(uint64_t input);

/* Ends the run with a real SIGFPE, blamed on that fault. */
uint32_t faultbed_trap(unsigned number);
#define trap faultbed_trap

extern uint64_t faultbed_key, faultbed_steps, *faultbed_gate;
extern uint32_t *faultbed_reached;
extern uint64_t faultbed_entry; /* 0, or the number of the one function to test. */
extern const int64_t *faultbed_numbers; /* The input's numbers, if they were chosen. */
int faultbed_consult(unsigned number, uint32_t encounter, uint64_t draw);

#define step(count) (faultbed_steps += (count))

static inline uint64_t faultbed_mix(uint64_t x)
{
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9u;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebu;
    return x ^ (x >> 31);
}

/* The switch is consulted only when the fault would fire, which is what makes splitting cheap. */
static inline int fault(unsigned number)
{
    uint32_t encounter = faultbed_reached[number]++;
    if (!faultbed_gate[number])
        return 0;
    uint64_t salt = FAULTBED_GOLDEN * (((uint64_t)number << 32) + encounter);
    uint64_t draw = faultbed_mix(faultbed_key + salt) >> 11;
    return draw < faultbed_gate[number] && faultbed_consult(number, encounter, draw);
}

/* A natural fault fires wherever its value differs from the right one. Once a repair has reduced
   it, that is only where `offset` is in the lowest share of `width`, which its gate holds. */
static inline int faultbed_unrepaired(unsigned number, int64_t offset, int64_t width)
{
    double share = (double)faultbed_gate[number] * 0x1p-53;
    return share == 1 || (double)offset < share * (double)width;
}

#define natural(number, differs, offset, width)                                                    \
    (faultbed_reached[number]++, faultbed_gate[number] && (differs) &&                             \
                                     faultbed_unrepaired(number, offset, width) &&                 \
                                     faultbed_consult(number, 0, 0))

#endif
