/* What each fault does when it is the only one. Included by driver.c alone.

   Until a fault fires, a run follows the gold version. So the gold run says which faults need a run
   of their own, and any run in which just one fault fired is that fault's own. */

/* The census has a row for each fault, with the CENSUS_COLUMNS of ../runner.py. */
enum { REACHED, FIRED, FAILED, INPUTS_REACHED, INPUTS_FIRED, COLUMNS };
static uint64_t (*census_rows)[COLUMNS];

/* On the present input: the gold run, the faults that would fire in it, and each one's verdict. */
static Result gold;
static uint32_t *firing;
static size_t firing_count;
enum { PASSES, FAILS, UNTRIED };
static char *verdict_alone;

static void prepare_alone(void)
{
    census_rows = checked(calloc(slots, sizeof *census_rows));
    firing = checked(calloc(slots, sizeof *firing));
    verdict_alone = checked(calloc(slots, 1));
}

static void begin_with_gold(uint64_t index)
{
    while (firing_count)
        verdict_alone[firing[--firing_count]] = PASSES;
    choose_input(index);
    gold = execute_gold();
    for (; firing_count < shared->consulted; firing_count++) {
        firing[firing_count] = consulted[firing_count];
        verdict_alone[firing[firing_count]] = UNTRIED;
    }
}

/* Records the last run, in which only that fault fired. */
static void note_alone(uint32_t fault, Result result)
{
    if (verdict_alone[fault] != UNTRIED)
        return;
    verdict_alone[fault] = differ(result, gold) ? FAILS : PASSES;
    census_rows[fault][FAILED] += verdict_alone[fault] == FAILS;
    census_rows[fault][REACHED] += faultbed_reached[fault];
    census_rows[fault][FIRED] += firings[fault];
    census_rows[fault][INPUTS_FIRED]++;
}

static int fails_alone(uint32_t fault)
{
    if (verdict_alone[fault] == UNTRIED)
        note_alone(fault, execute_alone(fault));
    return verdict_alone[fault] == FAILS;
}

static void start_census(void)
{
    memset(census_rows, 0, slots * sizeof *census_rows);
}

/* Counts the gold run just made. A fault that would fire is counted on its own run. */
static void count_gold(void)
{
    for (size_t n = 1; n < slots; n++) {
        census_rows[n][REACHED] += firings[n] ? 0 : faultbed_reached[n];
        census_rows[n][INPUTS_REACHED] += faultbed_reached[n] > 0;
    }
}

static void count_untried(void)
{
    for (size_t i = 0; i < firing_count; i++)
        fails_alone(firing[i]);
}

static void emit_census(void)
{
    for (size_t n = 0; n < slots; n++)
        for (size_t column = 0; column < COLUMNS; column++)
            emit(census_rows[n][column]);
}

static void census(void)
{
    start_census();
    for (uint64_t index = first; index < first + count; index++) {
        begin_with_gold(index);
        count_gold();
        count_untried();
    }
    emit_census();
}

static void matrix(void)
{
    for (uint64_t index = first; index < first + count; index++) {
        begin_with_gold(index);
        for (size_t i = 0; i < firing_count; i++) {
            Result result = execute_alone(firing[i]);
            if (differ(result, gold))
                emit(index), emit(firing[i]), emit(result.status);
        }
    }
}
