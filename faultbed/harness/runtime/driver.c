/* Serves the harness's requests for a C subject. driving/ is the same for a Python subject, and
   ../protocol.py describes the messages. Usage: driver FAULTS TIMEOUT

   With FAULTBED_OWN_PROGRAM it is linked with a user's function, and takes over before any main()
   does. It then runs under launching/watchdog.py, and keeps no time of its own. */
#define _DEFAULT_SOURCE
#define _DARWIN_C_SOURCE
#include <fcntl.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "subject.h"

#include "execute.h"

enum { RUN, SEEK, SPLIT, CENSUS, ENCOUNTERS, FORCE, TALLY, MATRIX, FIRST_FIRED, SPLIT_CENSUS };
/* The words at the head of a request. */
enum { OPERATION, ISOLATED, STREAM, FIRST, COUNT, CHOSEN_WORDS, HEAD_WORDS };

static uint64_t stream, first, count, *chosen, chosen_width, *arguments, argument_count;
static uint64_t *reply;
static size_t reply_length, reply_room;

static void emit(uint64_t word)
{
    if (reply_length == reply_room)
        reply = checked(realloc(reply, (reply_room = 2 * reply_room + 1024) * sizeof *reply));
    reply[reply_length++] = word;
}

/* Each operation takes its inputs once and in order. */
static void choose_input(uint64_t index)
{
    faultbed_key = faultbed_mix(stream + FAULTBED_GOLDEN * index);
    input = chosen ? chosen[0] : faultbed_mix(faultbed_key);
    faultbed_entry = chosen ? chosen[1] : 0;
    faultbed_numbers = chosen_width > 2 ? (const int64_t *)chosen + 2 : NULL;
    if (chosen)
        chosen += chosen_width;
}

static void emit_result(Result result)
{
    emit(result.status), emit(result.output), emit(result.steps);
}

static void emit_fired(void)
{
    for (size_t i = 0; i < shared->consulted; i++)
        emit(consulted[i]);
}

static void run(void)
{
    for (uint64_t index = first; index < first + count; index++) {
        choose_input(index);
        emit_result(execute());
    }
    emit_fired();
}

static void seek(void)
{
    emit(0), emit(0);
    for (; reply[0] < count; reply[0]++) {
        choose_input(first + reply[0]);
        Result result = execute();
        if (shared->consulted) {
            emit_result(result), emit_fired();
            Result right = execute_gold();
            emit_result(right);
            if (differ(result, right))
                return;
            reply_length = 2;
        }
        reply[1] += result.steps;
    }
}

#include "single_faults.h"
#include "split.h"
#include "tally.h"

static void first_fired(void)
{
    for (uint64_t index = first; index < first + count; index++) {
        choose_input(index);
        Result result = execute();
        uint32_t earliest = shared->consulted ? consulted[0] : 0;
        emit(earliest), emit(earliest && differ(result, execute_gold()));
    }
}

static void encounters(void)
{
    for (uint64_t index = first; index < first + count; index++) {
        choose_input(index);
        execute_gold();
        for (size_t n = 0; n < slots; n++)
            emit(faultbed_reached[n]);
    }
}

static void force(void)
{
    for (uint64_t *trial = arguments; trial < arguments + argument_count; trial += 3) {
        choose_input(trial[0]);
        Result right = execute_gold();
        memcpy(quiet, faultbed_reached, slots * sizeof *quiet);
        forced_fault = (unsigned)trial[1];
        forced_encounter = (uint32_t)trial[2];
        faultbed_gate[forced_fault] = ALWAYS;
        emit(differ(execute(), right));
        faultbed_gate[forced_fault] = threshold[forced_fault];
        forced_fault = 0;
    }
}

static uint64_t cpu_microseconds(void)
{
    uint64_t total = 0;
    for (int i = 0; i < 2; i++) {
        struct rusage usage;
        getrusage(i ? RUSAGE_CHILDREN : RUSAGE_SELF, &usage);
        total += 1000000u * (uint64_t)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec);
        total += (uint64_t)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
    }
    return total;
}

static int transfer(int descriptor, void *words, size_t length, int writing)
{
    char *next = words;
    for (size_t left = length * sizeof(uint64_t); left;) {
        ssize_t done = writing ? write(descriptor, next, left) : read(descriptor, next, left);
        if (done <= 0)
            return 0;
        next += done, left -= (size_t)done;
    }
    return 1;
}

static int serve(const char *faults, const char *seconds)
{
    static void (*const operations[])(void) = {
        [RUN] = run,       [SEEK] = seek,             [SPLIT] = split,
        [CENSUS] = census, [ENCOUNTERS] = encounters, [FORCE] = force,
        [TALLY] = tally,   [MATRIX] = matrix,         [FIRST_FIRED] = first_fired,
        [SPLIT_CENSUS] = split_with_census,
    };
    prepare(strtoul(faults, NULL, 10), strtod(seconds, NULL));
    prepare_alone();

    /* Whatever the subject reads or prints must stay out of the messages. */
    int requests = dup(0), replies = dup(1), nowhere = open("/dev/null", O_RDWR);
    dup2(nowhere, 0), dup2(nowhere, 1);

    for (uint64_t length; transfer(requests, &length, 1, 0);) {
        uint64_t *request = checked(malloc(length * sizeof *request)), began = cpu_microseconds();
        if (!transfer(requests, request, length, 0))
            return 1;
        isolated = (int)request[ISOLATED];
        stream = request[STREAM], first = request[FIRST], count = request[COUNT];
        splitting = request[OPERATION] == SPLIT || request[OPERATION] == SPLIT_CENSUS;
        threshold = request + HEAD_WORDS;
        chosen = request[CHOSEN_WORDS] ? request + HEAD_WORDS + slots : NULL;
        chosen_width = chosen ? request[CHOSEN_WORDS] / count : 0;
        arguments = request + HEAD_WORDS + slots + request[CHOSEN_WORDS];
        argument_count = (uint64_t)(request + length - arguments);
        memcpy(faultbed_gate, threshold, slots * sizeof *threshold);
        memset(on, 1, slots);
        reply_length = 0;
        operations[request[OPERATION]]();
        uint64_t header[] = {reply_length, cpu_microseconds() - began};
        if (!transfer(replies, header, 2, 1) || !transfer(replies, reply, reply_length, 1))
            return 1;
        free(request);
    }
    return 0;
}

#ifdef FAULTBED_OWN_PROGRAM
int faultbed_present(unsigned number)
{
    return number < slots && fault(number);
}

__attribute__((constructor)) static void take_over(void)
{
    if (!getenv("FAULTBED_COUNT"))
        return;
    int file = open(getenv("FAULTBED_PROGRESS"), O_RDWR);
    progress = checked(mmap(NULL, sizeof *progress, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0));
    _exit(serve(getenv("FAULTBED_COUNT"), "0"));
}
#endif

__attribute__((weak)) int main(int argc, char **argv)
{
    return argc == 3 ? serve(argv[1], argv[2]) : 2;
}
