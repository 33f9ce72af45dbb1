/* Calls a user's usage driver, in a new fork for each request. server.py is the same for Python,
   and ../../calls/server.py describes the messages.

   It is linked with the user's program, and takes over before any main() does. It never calls the
   driver itself, and never uses the heap, so every fork starts as a new process would. */
#define _DEFAULT_SOURCE
#define _DARWIN_C_SOURCE
#include <fcntl.h>
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { FINISHED, CRASH = 2, TIMEOUT };
enum { REQUESTS = 8, REPLIES };
enum { GATES = 4096, BITS = 64, LARGEST_FILE = 1 << 28 };

uint64_t faultbed_subject(uint64_t number);

/* With FAULTBED_OTHER_MEMORY, the moat holds this byte, and a call that changes one has crashed. */
extern unsigned char faultbed_moat[];
extern const unsigned long faultbed_moat_size;
static unsigned char moat_byte;

/* What the switches in ../seeded/board.h use. */
enum { OPEN, SHUT, ON };
unsigned char faultbed_gates[GATES];
int (*faultbed_hook)(int);

static struct {
    uint64_t count, isolated, until_timeout, switches, traced;
} request;
static uint64_t *roles, *numbers, *status, *output, *sums, *fired;

static volatile struct {
    uint64_t caller, place, cut_place, cut_status;
} *progress;

/* The input that is being run: a hash of its number, its bit, and the words that hold that bit. */
static uint64_t token, bit, *row;

static pid_t harness;
static sigjmp_buf rescue;
static volatile sig_atomic_t is_in_a_call;
/* The place at which the current fork stops. */
static volatile uint64_t stop;

static int ask(int number)
{
    uint64_t role = (uint64_t)number < request.switches ? roles[number] : 0, column = role / 2;
    if (column) {
        sums[column - 1] += token;
        row[column - 1] |= bit;
    }
    return (int)(role % 2);
}

static void *mapped(size_t words, int flags, int file)
{
    void *memory = mmap(NULL, (words + 1) * sizeof *roles, PROT_READ | PROT_WRITE, flags, file, 0);
    if (memory == MAP_FAILED)
        perror("faultbed"), _exit(1);
    return memory;
}

static void transfer(int descriptor, void *words, size_t length)
{
    char *next = words;
    for (size_t left = length * sizeof(uint64_t); left;) {
        ssize_t done = descriptor == REPLIES ? write(REPLIES, next, left) : read(REQUESTS, next, left);
        if (done <= 0)
            _exit(0);
        next += done, left -= (size_t)done;
    }
}

static void on_crash(int signal_number)
{
    siglongjmp(rescue, signal_number);
}

/* A fork costs as much as hundreds of calls, so a fork outlives the commonest crashes. What one
   leaves behind is checked for, like any other state. A program's own handler stays. */
static void catch_crashes(void)
{
    static const int crashes[] = {SIGSEGV, SIGBUS, SIGFPE};
    static char stack[1 << 16];
    struct sigaction ours = {.sa_handler = on_crash, .sa_flags = SA_ONSTACK | SA_NODEFER}, theirs;
    sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL);
    for (size_t i = 0; i < sizeof crashes / sizeof *crashes; i++)
        if (sigaction(crashes[i], NULL, &theirs) == 0 && theirs.sa_handler == SIG_DFL)
            sigaction(crashes[i], &ours, NULL);
}

static int is_moat_intact(void)
{
    int is_even = memcmp(faultbed_moat, faultbed_moat + 1, faultbed_moat_size - 1) == 0;
    return is_even && faultbed_moat[0] == moat_byte;
}

/* A call that overruns its stack spoils its caller's registers, so the loop keeps nothing there. */
static void call_each(void)
{
    close(REQUESTS), close(REPLIES);
    if (stop > progress->place + 1)
        catch_crashes();
    if (sigsetjmp(rescue, 0)) {
        /* A wild write can spoil this file's own variables, and then only a new fork will do. */
        if (!is_in_a_call)
            _exit(1);
        is_in_a_call = 0;
        status[progress->place] = CRASH;
        progress->place++;
    }
    for (; progress->place < stop; progress->place++) {
        uint64_t place = progress->place;
        token = numbers[place] * 0x9e3779b97f4a7c15u;
        token = (token ^ token >> 32) * 0xbf58476d1ce4e5b9u | 1;
        bit = (uint64_t)1 << place % BITS, row = fired + place / BITS * request.traced;
        uint64_t number = numbers[place];
        is_in_a_call = 1;
        uint64_t result = faultbed_subject(number);
        is_in_a_call = 0;
        output[progress->place] = result;
        if (moat_byte && !is_moat_intact())
            _exit(1);
    }
    _exit(0);
}

/* The harness ends a call that hangs. If the harness itself is killed, this does. */
static void end_if_orphaned(int signal_number)
{
    (void)signal_number;
    if (getppid() != harness)
        kill(0, SIGKILL);
    alarm(1);
}

/* A fork that dies costs the input that it was on. */
static void call_all(const struct sigaction *users_alarm)
{
    for (uint64_t first = 0; first < request.count;) {
        stop = request.isolated ? first + 1 : request.count;
        progress->place = first, progress->cut_status = 0;
        pid_t child = fork();
        if (child == 0)
            sigaction(SIGALRM, users_alarm, NULL), call_each();
        progress->caller = (uint64_t)child;
        if (child < 0 || waitpid(child, NULL, 0) < 0)
            perror("faultbed"), _exit(1);
        progress->caller = 0;
        uint64_t place = progress->place, cut = progress->cut_status;
        /* It may have moved on before it was cut off, or earlier inputs may have used the memory. */
        int is_innocent = cut && (progress->cut_place != place || (cut == CRASH && place > first));
        first = place;
        if (place == stop || is_innocent)
            continue;
        status[first++] = cut ? cut : CRASH;
        if (cut == TIMEOUT && request.until_timeout)
            return;
    }
}

static uint64_t cpu_microseconds(void)
{
    struct rusage usage;
    getrusage(RUSAGE_CHILDREN, &usage);
    return 1000000u * (uint64_t)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
           (uint64_t)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
}

static void answer(const struct sigaction *users_alarm)
{
    transfer(REQUESTS, &request, sizeof request / sizeof request.count);
    size_t given = request.switches + request.count;
    size_t found = 2 * request.count + request.traced * (1 + (request.count + BITS - 1) / BITS);
    roles = mapped(given, MAP_PRIVATE | MAP_ANON, -1), numbers = roles + request.switches;
    status = mapped(found, MAP_SHARED | MAP_ANON, -1), output = status + request.count;
    sums = output + request.count, fired = sums + request.traced;
    transfer(REQUESTS, roles, given);
    memset(faultbed_gates, SHUT, GATES);
    for (size_t number = 0; number < request.switches; number++)
        if (roles[number] && faultbed_gates[number % GATES] != ON)
            faultbed_gates[number % GATES] = roles[number] % 2 ? ON : OPEN;

    uint64_t began = cpu_microseconds();
    call_all(users_alarm);
    uint64_t head[] = {cpu_microseconds() - began, 0};
    transfer(REPLIES, head, 2), transfer(REPLIES, status, found);
    munmap(roles, (given + 1) * sizeof *roles), munmap(status, (found + 1) * sizeof *status);
}

__attribute__((constructor)) static void take_over(void)
{
    if (!getenv("FAULTBED_CALLS"))
        return;
    int file = open(getenv("FAULTBED_CALLS"), O_RDWR);
    progress = mapped(sizeof *progress / sizeof progress->place, MAP_SHARED, file);
    unsetenv("FAULTBED_CALLS");
    if (getenv("FAULTBED_OTHER_MEMORY"))
        memset(faultbed_moat, moat_byte = 0xa5, faultbed_moat_size);
    dup2(STDOUT_FILENO, STDERR_FILENO), close(file);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){LARGEST_FILE, LARGEST_FILE});

    struct sigaction users_alarm, ours = {.sa_handler = end_if_orphaned, .sa_flags = SA_RESTART};
    sigaction(SIGALRM, &ours, &users_alarm);
    harness = getppid(), alarm(1);
    faultbed_hook = ask;
    for (;;)
        answer(&users_alarm);
}

__attribute__((weak)) int main(void)
{
    return 0;
}
