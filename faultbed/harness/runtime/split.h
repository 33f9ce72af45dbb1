/* Splitting on demand. Included by driver.c alone. */

/* The bit of each known fault in a cube; 0 for the undiscovered ones. */
static uint64_t *bit_of;
static Result gold, surrogate;

/* For each fault: the last input + 1 on which it was tried alone, doubled, plus 1 if it failed. */
static uint64_t *alone;

/* The fault that the debugger would blame for the last run, as in debugger/blame.py. */
static uint32_t blame(uint64_t index, Result result)
{
    static uint32_t *fired;
    static char *only;
    fired = fired ? fired : checked(calloc(slots, sizeof *fired));
    only = only ? only : checked(calloc(slots, 1));
    size_t fired_count = 0;
    for (size_t i = 0; i < shared->consulted; i++)
        if (on[consulted[i]])
            fired[fired_count++] = consulted[i];
    if (result.status == TRAP && result.output)
        return (uint32_t)result.output;
    for (size_t i = 0; i < fired_count; i++) {
        if (alone[fired[i]] / 2 != index + 1) {
            only[fired[i]] = 1;
            alone[fired[i]] = 2 * (index + 1) + differ(execute_with(only), gold);
            only[fired[i]] = 0;
        }
        if (alone[fired[i]] % 2)
            return fired[i];
    }
    for (size_t i = 0; i < fired_count; i++) {
        on[fired[i]] = 0;
        int matters = differ(execute(), result);
        on[fired[i]] = 1;
        if (matters)
            return fired[i];
    }
    return fired_count ? fired[0] : 0;
}

/* A run in which just one fault fired saves blame() from trying that one alone. */
static void note_if_alone(uint64_t index, Result result)
{
    size_t fired_count = 0, fired = 0;
    for (size_t i = 0; i < shared->consulted; i++)
        if (on[consulted[i]])
            fired_count++, fired = consulted[i];
    if (fired_count == 1)
        alone[fired] = 2 * (index + 1) + differ(result, gold);
}

/* Settles every variant in which the `held` switches are as in `present`. */
static void explore(uint64_t index, uint64_t held, uint64_t present)
{
    uint32_t fresh[64];
    size_t fresh_count = 0, undiscovered = 0;
    uint64_t cube = held;
    Result result = execute();
    for (size_t i = 0; i < shared->consulted; i++) {
        uint64_t bit = bit_of[consulted[i]];
        undiscovered += !bit;
        if (bit & ~held)
            fresh[fresh_count++] = consulted[i];
        cube |= bit;
    }
    if (!held) {
        surrogate = result;
        gold = undiscovered ? execute_gold() : result;
        if (differ(result, gold) && undiscovered)
            execute(); /* The gold run has overwritten what blame() needs. */
    }
    if (held || differ(result, gold))
        note_if_alone(index, result);
    uint64_t verdicts = differ(result, gold) | differ(result, surrogate) << 1;
    verdicts |= (uint64_t)(verdicts && result.status == TIMEOUT) << 2;
    if (verdicts)
        emit(index), emit(cube), emit(present), emit(verdicts),
            emit(verdicts & 1 ? blame(index, result) : 0);
    for (size_t i = 0; i < fresh_count; i++) {
        held |= bit_of[fresh[i]];
        on[fresh[i]] = 1;
        explore(index, held, present | bit_of[fresh[i]]);
        on[fresh[i]] = 0;
    }
}

static void split(void)
{
    bit_of = checked(calloc(slots, sizeof *bit_of));
    alone = checked(calloc(slots, sizeof *alone));
    for (size_t i = 0; i < argument_count; i++) {
        bit_of[arguments[i]] = (uint64_t)1 << i;
        on[arguments[i]] = 0;
    }
    for (uint64_t index = first; index < first + count; index++) {
        choose_input(index);
        explore(index, 0, 0);
    }
    free(bit_of), free(alone);
}

/* Splitting over a list of variants, the first of which is the surrogate. A group of variants is a
   bit set. One of them is run, and those that differ from it on a consulted switch split off. */
static void tally(void)
{
    size_t variants = arguments[0], words = (variants + 63) / 64;
    const uint64_t *holders = arguments + 1, *inputs = holders + slots * words;
    uint64_t *groups = checked(calloc(variants + 1, words * sizeof *groups));
    uint64_t *group = groups + variants * words;
    for (size_t i = 0; i < 2 * variants; i++)
        emit(0);
    for (const uint64_t *index = inputs; index < inputs + count; index++) {
        choose_input(*index);
        memcpy(groups, holders, words * sizeof *groups);
        for (size_t waiting = 1; waiting;) {
            memcpy(group, groups + --waiting * words, words * sizeof *group);
            size_t word = 0, fired = 0;
            while (!group[word])
                word++;
            int bit = __builtin_ctzll(group[word]);
            for (size_t n = 1; n < slots; n++)
                on[n] = holders[n * words + word] >> bit & 1;
            Result result = execute();
            for (size_t i = 0; i < shared->consulted; i++) {
                uint64_t *others = groups + waiting * words, any = 0, n = consulted[i];
                for (size_t w = 0; w < words; w++) {
                    any |= others[w] = group[w] & (holders[n * words + w] ^ -(uint64_t)on[n]);
                    group[w] ^= others[w];
                }
                waiting += any != 0, fired += on[n];
            }
            if (word == 0 && bit == 0) {
                surrogate = result;
                gold = fired ? execute_gold() : result;
            }
            uint64_t by_gold = differ(result, gold), by_surrogate = differ(result, surrogate);
            for (size_t w = 0; w < words && (by_gold || by_surrogate); w++)
                for (uint64_t left = group[w]; left; left &= left - 1) {
                    size_t variant = 64 * w + (size_t)__builtin_ctzll(left);
                    reply[variant] += by_gold, reply[variants + variant] += by_surrogate;
                }
        }
    }
    free(groups);
}
