/* Runs a program's main() for many tests in one process, which is ten times quicker than a fork
   for each. After each test all of its memory is put back. The kernel stops any system call that
   could leave a trace, and that test then gets a fork after all.
   Each test runs twice, the second time with other bytes in the memory that it has not set.
   launching/repeating.py describes the shared file. */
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
enum { FILLED_STACK = 1 << 16, POISON = 0x5a };

typedef struct { int64_t nanoseconds, most_bytes, length; char strings[]; } Test;
typedef struct { int64_t ending, status, nanoseconds, is_fickle, size; char output[]; } Outcome;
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
static int highest_file;
static volatile sig_atomic_t is_running, is_output_closed;
static sigjmp_buf between_tests;

/* The filter lets through any system call that is made from here. */
__attribute__((visibility("hidden"))) long own_call(long, long, long, long, long, long, long);
extern char after_own_call[] __attribute__((visibility("hidden")));
__asm__(".pushsection .text\n"
        "own_call: mov %rdi, %rax; mov %rsi, %rdi; mov %rdx, %rsi; mov %rcx, %rdx\n"
        "mov %r8, %r10; mov %r9, %r8; mov 8(%rsp), %r9; syscall\n"
        "after_own_call: ret\n"
        ".popsection");

static long call(long number, long first, long second)
{
    return own_call(number, first, second, 0, 0, 0, 0);
}

static void leave(void) { call(SYS_exit_group, 0, 0); }

static size_t padded(int64_t size) { return (size_t)(size + 7) / 8 * 8; }

static int64_t cpu_nanoseconds(void)
{
    struct timespec now;
    call(SYS_clock_gettime, CLOCK_THREAD_CPUTIME_ID, (long)&now);
    return now.tv_sec * 1000000000 + now.tv_nsec;
}

static void end_test(int ending, int status)
{
    if (!is_running)
        leave();
    is_running = 0;
    outcome->ending = ending, outcome->status = status;
    outcome->nanoseconds = cpu_nanoseconds() - began;
    siglongjmp(between_tests, 1);
}

static long keep_output(const char *bytes, size_t size)
{
    if (is_output_closed || size > (size_t)(end_of_file - outcome->output - outcome->size))
        leave();
    /* A bad address is an error to the kernel, but would be a crash here. */
    is_running = 0;
    memcpy(outcome->output + outcome->size, bytes, size);
    is_running = 1;
    if ((outcome->size += (int64_t)size) > test->most_bytes)
        end_test(FLOODED, 0);
    return (long)size;
}

static long take_memory(const long *words)
{
    int is_private = (words[3] & MAP_PRIVATE) && !(words[3] & MAP_FIXED);
    if (!is_private || taken_count == MOST_REGIONS || (size_t)words[1] > MOST_TAKEN - taken_bytes)
        leave();
    long start = own_call(SYS_mmap, words[0], words[1], words[2], words[3], words[4], words[5]);
    if (start > 0)
        taken[taken_count++] = (Region){(char *)start, (size_t)words[1]};
    taken_bytes += (size_t)words[1];
    return start;
}

static Region *taken_at(long start, long size)
{
    for (Region *each = taken; each < taken + taken_count; each++)
        if (each->start == (char *)start && (each->size - 1) / PAGE == (size_t)(size - 1) / PAGE)
            return each;
    leave();
    return NULL;
}

static long resize_memory(const long *words)
{
    Region *region = taken_at(words[0], words[1]);
    if (words[3] != MREMAP_MAYMOVE || (size_t)words[2] > MOST_TAKEN)
        leave();
    long start = own_call(SYS_mremap, words[0], words[1], words[2], words[3], 0, 0);
    if (start > 0)
        *region = (Region){(char *)start, (size_t)words[2]};
    return start;
}

static long give_memory_back(const long *words)
{
    Region *region = taken_at(words[0], words[1]);
    *region = taken[--taken_count];
    return call(SYS_munmap, words[0], words[1]);
}

static long open_to_read(long folder, long path, long flags)
{
    if (flags & (O_ACCMODE | O_CREAT | O_TRUNC))
        leave();
    long file = own_call(SYS_openat, folder, path, flags, 0, 0, 0);
    if (file >= MOST_FILES || file == 1 || file == 2)
        leave();
    return file;
}

/* Does what a system call that the filter has stopped would have done, or else gives up. */
static long answer(long number, const long *words)
{
    long result = 0;
    switch (number) {
    case SYS_exit_group:
        end_test(EXITED, words[0] & 0xff);
        break;
    case SYS_tgkill:
        if (words[2] == SIGABRT && words[0] == call(SYS_getpid, 0, 0))
            end_test(EXITED, -SIGABRT);
        break;
    case SYS_write:
        if (words[0] == 1)
            return keep_output((char *)words[1], (size_t)words[2]);
        if (words[0] == 2 && !is_output_closed)
            return words[2];
        break;
    case SYS_writev:
        if ((words[0] != 1 && words[0] != 2) || is_output_closed)
            break;
        for (struct iovec *parts = (void *)words[1], *each = parts; each < parts + words[2]; each++)
            result += words[0] == 2 ? (long)each->iov_len
                                    : keep_output(each->iov_base, each->iov_len);
        return result;
    case SYS_close:
        if (words[0] != 1 && words[0] != 2)
            return call(SYS_close, words[0], 0);
        is_output_closed = 1;
        return 0;
    case SYS_openat:
        if (is_output_closed)
            break;
        result = open_to_read(words[0], words[1], words[2]);
        highest_file = result > highest_file ? (int)result : highest_file;
        return result;
    case SYS_ioctl:
        if (words[1] == TCGETS)
            return own_call(SYS_ioctl, words[0], words[1], words[2], 0, 0, 0);
        break;
    case SYS_brk:
        if (!words[0] || (size_t)((char *)words[0] - first_break) < MOST_TAKEN)
            return call(SYS_brk, words[0], 0);
        break;
    case SYS_mmap:
        return take_memory(words);
    case SYS_mremap:
        return resize_memory(words);
    case SYS_munmap:
        return give_memory_back(words);
    }
    leave();
    return 0;
}

static void on_signal(int number, siginfo_t *about, void *context)
{
    greg_t *state = ((ucontext_t *)context)->uc_mcontext.gregs;
    long words[] = {state[REG_RDI], state[REG_RSI], state[REG_RDX],
                    state[REG_R10], state[REG_R8],  state[REG_R9]};
    if (number == SIGSYS)
        state[REG_RAX] = answer(about->si_syscall, words);
    else if (number != SIGPROF)
        end_test(EXITED, -number);
    else if (is_running && cpu_nanoseconds() - began > test->nanoseconds)
        end_test(TIMED_OUT, 0);
}

/* It cannot stand in for a program that handles any of these itself. */
static int catch_signals(void)
{
    static char stack[1 << 16];
    static const int caught[] = {SIGSYS, SIGPROF, SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT};
    struct sigaction action = {.sa_sigaction = on_signal}, before;
    struct itimerval ticks = {{0, TICK_MICROSECONDS}, {0, TICK_MICROSECONDS}};
    action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART;
    sigaddset(&action.sa_mask, SIGPROF);
    for (size_t place = 0; place < COUNT(caught); place++)
        if (sigaction(caught[place], &action, &before) || before.sa_handler != SIG_DFL)
            return 0;
    return !sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL) &&
           !setitimer(ITIMER_PROF, &ticks, NULL);
}

#define LOAD(offset) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offset)
#define UNLESS(value, skipped) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 0, skipped)
#define ALLOW BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)
#define HARMLESS(name) UNLESS(SYS_##name, 1), ALLOW

static int filter_calls(void)
{
    uint64_t own = (uint64_t)after_own_call;
    struct sock_filter rules[] = {
        LOAD(offsetof(struct seccomp_data, arch)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, AUDIT_ARCH_X86_64, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL),
        LOAD(offsetof(struct seccomp_data, instruction_pointer)), UNLESS((uint32_t)own, 3),
        LOAD(offsetof(struct seccomp_data, instruction_pointer) + 4), UNLESS(own >> 32, 1), ALLOW,
        LOAD(offsetof(struct seccomp_data, nr)),
        HARMLESS(rt_sigreturn), HARMLESS(rt_sigprocmask), HARMLESS(read), HARMLESS(pread64),
        HARMLESS(lseek), HARMLESS(fstat), HARMLESS(newfstatat), HARMLESS(access),
        HARMLESS(getcwd), HARMLESS(getrandom), HARMLESS(getpid), HARMLESS(gettid),
        HARMLESS(futex), HARMLESS(sysinfo),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRAP),
    };
    struct sock_fprog filter = {COUNT(rules), rules};
    return !prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) &&
           !prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter);
}

static int note_region(char *start, char *stop)
{
    if (start >= stop)
        return 1;
    regions[region_count] = (Region){start, (size_t)(stop - start)};
    return ++region_count < MOST_REGIONS;
}

/* Of the stack, only the environment at its top outlives a call of main(). */
static int find_regions(char *top_of_stack)
{
    static char maps[1 << 16];
    int file = open("/proc/self/maps", O_RDONLY), is_whole = file >= 0;
    size_t length = 0;
    for (ssize_t got; (got = read(file, maps + length, sizeof maps - 1 - length)) > 0;)
        length += (size_t)got;
    close(file);
    for (char *line = maps, *rest; is_whole && *line; line = strchrnul(line, '\n') + 1) {
        char *start = (char *)strtoul(line, &rest, 16);
        char *stop = (char *)strtoul(rest + 1, &rest, 16);
        if (strncmp(rest, " rw-p", 5) && strncmp(rest, " rwxp", 5))
            continue;
        if (start <= top_of_stack && top_of_stack < stop)
            start = top_of_stack;
        is_whole = note_region(start, stop < __ehdr_start ? stop : __ehdr_start) &&
                   note_region(start > _end ? start : _end, stop);
    }
    return is_whole && length < sizeof maps - 1;
}

static int save_memory(char *top_of_stack)
{
    size_t size = 0;
    if (!find_regions(top_of_stack))
        return 0;
    for (size_t place = 0; place < region_count; place++)
        size += regions[place].size;
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE;
    saved = size > MOST_SAVED ? MAP_FAILED : mmap(NULL, size, PROT_READ | PROT_WRITE, flags, -1, 0);
    if (saved == MAP_FAILED)
        return 0;
    first_break = (char *)call(SYS_brk, 0, 0);
    errno = 0;
    char *next = saved;
    for (Region *each = regions; each < regions + region_count; next += each++->size)
        memcpy(next, each->start, each->size);
    return !mprotect(saved, size, PROT_READ);
}

static void put_all_back(void)
{
    char *next = saved;
    call(SYS_brk, (long)first_break, 0);
    for (Region *each = regions; each < regions + region_count; next += each++->size)
        memcpy(each->start, next, each->size);
    for (; taken_count; taken_count--)
        call(SYS_munmap, (long)taken[taken_count - 1].start, (long)taken[taken_count - 1].size);
    for (; highest_file > 2; highest_file--)
        call(SYS_close, highest_file, 0);
    taken_bytes = 0, is_output_closed = 0;
}

/* main() is about to use this part of the stack. */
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
    kept->is_fickle = differ(kept, outcome);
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
    outcome->size = 0, began = cpu_nanoseconds();
    fill_stack(first_outcome ? POISON : 0);
    is_running = 1;
    exit(user_main(count - 1, words + 1, environ));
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
