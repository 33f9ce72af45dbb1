/* The part of repeater.h that stands between a test and the kernel: it answers or refuses each
   system call, and ends a test that exits, crashes or runs out of time. */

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
    int is_board = words[3] == MAP_SHARED && board_file >= 0 && (int)words[4] == board_file;
    if (!(is_private || is_board))
        leave();
    if (taken_count == MOST_REGIONS || (size_t)words[1] > MOST_TAKEN - taken_bytes)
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
    /* A switch that has been seen is only read, and in a batch they all count as seen. */
    int is_board = flags == O_RDWR && !strcmp((char *)path, board_path);
    if (flags & (O_ACCMODE | O_CREAT | O_TRUNC) && !is_board)
        leave();
    long file = own_call(SYS_openat, folder, path, flags, 0, 0, 0);
    if (file >= MOST_FILES || file == 1 || file == 2)
        leave();
    if (is_board || file == board_file)
        board_file = is_board ? (int)file : -1;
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

/* The repeater cannot run a program that handles any of these signals itself. */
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
