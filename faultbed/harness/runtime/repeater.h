/* Runs a program for many tests in one process, which is ten times quicker than a fork for each.
   No test can affect the next: a process can change only its own memory, all of which is put back,
   or the kernel's state, and a filter refuses every system call that is not known to be undone.
   A test that makes such a call gets a fork after all.
   Each test runs twice, the second time with other bytes in the memory that it has not set.
   launching/repeating_session.py describes the shared file. */
#if defined(__linux__) && defined(__x86_64__)
#include <errno.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <malloc.h>
#include <setjmp.h>
#include <signal.h>
#include <stddef.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <time.h>
#include <ucontext.h>

#define COUNT(array) (sizeof array / sizeof *array)
enum { EXITED, TIMED_OUT, FLOODED };
enum { PAGE = 4096, TICK_MICROSECONDS = 1000, MOST_REGIONS = 64, MOST_FILES = 32 };
/* With more memory than this to put back, or to take in one test, a fork is better. */
enum { MOST_SAVED = 1 << 22, MOST_TAKEN = 1 << 26 };
enum { FILLED_STACK = 1 << 16, DEEPEST_STACK = 1 << 26, POISON = 0x5a };

typedef struct { int64_t nanoseconds, most_bytes, length; char strings[]; } Test;
typedef struct {
    int64_t ending, status, nanoseconds, reads_unset_memory, size;
    char output[];
} Outcome;
typedef struct { int64_t tests, nanoseconds, outcomes, done; } Header;
typedef struct { char *start; size_t size; } Region;

/* This library's own variables are the only ones that are not put back. */
extern char __ehdr_start[] __attribute__((visibility("hidden")));
extern char _end[] __attribute__((visibility("hidden")));

static Header *header;
static Test *test;
static Outcome *outcome, *first_outcome;
static char *end_of_file, *saved, *first_break;
static Region regions[MOST_REGIONS], taken[MOST_REGIONS];
static size_t region_count, taken_count, taken_bytes;
static int64_t began;
static int highest_file, board_file;
static const char *board_path;
static volatile sig_atomic_t is_running, is_output_closed;
static sigjmp_buf between_tests;

#include "repeater_calls.h"
#include "repeater_memory.h"

/* Below the part that `fill_stack` writes, the stack becomes zeros again, as in a new process. */
static void clear_deep_stack(void)
{
    long top = ((long)__builtin_frame_address(0) - FILLED_STACK + 2 * PAGE) / PAGE * PAGE;
    own_call(SYS_madvise, top - DEEPEST_STACK, DEEPEST_STACK, MADV_DONTNEED, 0, 0, 0);
}

/* The program is about to use this part of the stack. */
__attribute__((noinline)) static void fill_stack(int byte)
{
    char room[FILLED_STACK];
    memset(room, byte, sizeof room);
    __asm__ volatile("" : : "r"(room) : "memory");
}

static Outcome *after(Outcome *each) { return (Outcome *)(each->output + padded(each->size)); }

static int differ(Outcome *one, Outcome *other)
{
    return one->ending != other->ending || one->status != other->status ||
           one->size != other->size || memcmp(one->output, other->output, (size_t)one->size);
}

/* While a test runs for the second time, `first_outcome` is that of the first. */
static void move_on(void)
{
    if (!first_outcome && outcome->ending == EXITED) {
        first_outcome = outcome, outcome = after(outcome);
        return;
    }
    Outcome *kept = first_outcome ? first_outcome : outcome;
    kept->reads_unset_memory = differ(kept, outcome);
    first_outcome = NULL, outcome = after(kept);
    test = (Test *)(test->strings + padded(test->length));
    if (++header->done == header->tests || began > header->nanoseconds)
        leave();
}

static void begin_test(void)
{
    static char strings[LONGEST_REQUEST], *words[LONGEST_REQUEST];
    int count = 0;
    memcpy(strings, test->strings, (size_t)test->length);
    for (char *next = strings; next < strings + test->length; next += strlen(next) + 1)
        words[count++] = next;
    words[count] = NULL;
    call(SYS_close, 0, 0);
    if (call(SYS_open, (long)words[0], O_RDONLY) || outcome->output > end_of_file)
        leave();
    if (first_outcome)
        mallopt(M_PERTURB, POISON);
    clear_deep_stack();
    outcome->size = 0, began = cpu_nanoseconds();
    fill_stack(first_outcome ? POISON : 0);
    is_running = 1;
    run_program(count - 1, words + 1);
}

static void repeat_tests(const char *path)
{
    struct stat about;
    int file = open(path, O_RDWR);
    if (file < 0 || fstat(file, &about))
        leave();
    header = mmap(NULL, (size_t)about.st_size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    close(file);
    /* A file that is open already would keep its place from test to test. */
    if (header == MAP_FAILED || file != 3 || fcntl(file + 1, F_GETFD) >= 0)
        leave();
    test = (Test *)(header + 1), outcome = (Outcome *)((char *)header + header->outcomes);
    end_of_file = (char *)header + about.st_size;
    board_path = strdup(getenv("FAULTBED_SWITCHES")), board_file = -1;
    if (!catch_signals() || !save_memory(first_arguments) || !filter_calls())
        leave();
    if (sigsetjmp(between_tests, 1)) {
        put_all_back();
        move_on();
    }
    begin_test();
}
#else
static void repeat_tests(const char *path) { (void)path, _exit(0); }
#endif
