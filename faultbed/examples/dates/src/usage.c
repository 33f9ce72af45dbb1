/* The usage driver. It makes an input from its number, uses the library, and returns what came out. */
#include <stdint.h>
#include <stdio.h>

#include "dates.h"

/* Every choice comes from the number, so the same number always gives the same result. */
static int below(uint64_t *state, unsigned bound)
{
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return (int)((*state >> 32) * bound >> 32);
}

/* Most inputs are ordinary. The rare ones are what make some faults small. */
static void write_input(uint64_t *state, char *text)
{
    char *end = text;
    end += sprintf(end, "%04d-", below(state, 10) ? 1990 + below(state, 50) : 1500 + below(state, 999));
    if (below(state, 20)) {
        end += sprintf(end, "%02d-", below(state, 200) ? 1 + below(state, 12) : below(state, 14));
        end += sprintf(end, "%02d", 1 + below(state, 31));
    } else {
        end += sprintf(end, "%03d", below(state, 368));
    }
    if (below(state, 2)) {
        end += sprintf(end, below(state, 30) ? "T%02d" : " %02d", below(state, 25));
        end += sprintf(end, ":%02d", below(state, 61));
        if (below(state, 2))
            end += sprintf(end, ":%02d", below(state, 62));
        if (!below(state, 4)) {
            end += sprintf(end, below(state, 2) ? "+%02d" : "-%02d", below(state, 16));
            end += sprintf(end, ":%02d", below(state, 10) ? 30 * below(state, 2) : below(state, 61));
        }
    }
    if (!below(state, 20)) {
        int place = below(state, (unsigned)(end - text));
        text[place] = (char)(' ' + below(state, 64));
    }
}

uint64_t use_dates(uint64_t number)
{
    char text[DATE_TEXT_SIZE] = {0};
    Moment moment = {0};
    write_input(&number, text);
    int error = date_parse(text, &moment), action = below(&number, 10);
    if (error)
        return (uint64_t)error;
    date_to_utc(&moment);
    if (action < 3)
        date_add_days(&moment, below(&number, 91) - 45);
    else if (action == 3)
        date_add_months(&moment, below(&number, 49) - 24);
    else if (action == 4)
        date_add_working_days(&moment, below(&number, 8));

    /* The hash covers all of the output, so that any wrong character shows. */
    uint64_t hash = 0;
    date_format(&moment, text);
    for (const char *next = text; *next; next++)
        hash = (hash ^ (unsigned char)*next) * 0x100000001b3u;
    return hash;
}
