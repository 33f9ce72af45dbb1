/* Gives the driver a user's function. In a file of its own, its name clashes with none of ours. */
#include <stdint.h>

uint64_t FAULTBED_FUNCTION(uint64_t input);

uint64_t faultbed_subject(uint64_t input)
{
    return FAULTBED_FUNCTION(input);
}
