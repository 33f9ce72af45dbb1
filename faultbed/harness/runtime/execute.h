/* One run of the subject, with a given set of switches on. Included by driver.c alone. */

enum { FINISHED, TRAP, CRASH, TIMEOUT };
static const uint64_t ALWAYS = (uint64_t)1 << 53;

typedef struct {
    uint64_t status, output, steps;
} Result;

uint64_t faultbed_key, faultbed_steps, faultbed_entry, *faultbed_gate;
static uint64_t input;
const int64_t *faultbed_numbers;
uint32_t *faultbed_reached;

/* Arrays are indexed by fault number, so they have `slots` = faults + 1 items. */
static size_t slots;
static const uint64_t *threshold;
static char *on, *all_off;
static int isolated, splitting;
static double timeout;

/* What a run leaves behind. It is shared memory, so that it outlives a run that crashes. */
static struct {
    Result result;
    size_t consulted;
} *shared;
static uint32_t *consulted, *firings;

/* While a fault is forced: no earlier one fires on its first quiet[] encounters, and it fires for
   the first time on forced_encounter. */
static unsigned forced_fault;
static uint32_t forced_encounter, *quiet;

/* What a watchdog reads, if there is one. */
static volatile struct {
    uint64_t calls, caller;
} unwatched, *progress = &unwatched;
static pid_t this_process;

static sigjmp_buf rescue;
static volatile sig_atomic_t running, moved, trapped;

int faultbed_consult(unsigned number, uint32_t encounter, uint64_t draw)
{
    if (number < forced_fault && encounter < quiet[number])
        return 0;
    if (number == forced_fault && encounter != forced_encounter &&
        (encounter < forced_encounter || draw >= threshold[number]))
        return 0;
    if (firings[number]++ == 0)
        consulted[shared->consulted++] = number;
    return on[number];
}

/* Dividing by zero is undefined in C, so the processor is asked directly. */
uint32_t trap(unsigned number)
{
    trapped = (sig_atomic_t)number;
    if (splitting) /* It meets the same trap again and again, and a signal costs several runs. */
        siglongjmp(rescue, SIGFPE);
#if defined(__x86_64__) || defined(__i386__)
    __asm__ volatile("xorl %%ecx, %%ecx; divl %%ecx" ::: "eax", "ecx", "edx", "cc", "memory");
#endif
    return (uint32_t)raise(SIGFPE);
}

static void on_trap(int signal_number)
{
    siglongjmp(rescue, signal_number);
}

/* A run that spans two ticks has hung. Ticks cost nothing per run, unlike a timer for each. */
static void on_tick(int signal_number)
{
    if (running && !moved)
        _exit(128 + signal_number);
    moved = 0;
}

static void start_timer(void)
{
    struct timeval period = {(time_t)timeout, (suseconds_t)(1e6 * (timeout - (time_t)timeout))};
    struct itimerval timer = {period, period};
    setitimer(ITIMER_REAL, &timer, NULL);
}

static void *checked(void *memory)
{
    if (!memory || memory == MAP_FAILED) {
        perror("driver");
        exit(1);
    }
    return memory;
}

static void *share(size_t size)
{
    return checked(mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANON, -1, 0));
}

static void prepare(size_t faults, double seconds)
{
    slots = faults + 1;
    timeout = seconds;
    this_process = getpid();
    on = checked(calloc(slots, 1));
    all_off = checked(calloc(slots, 1));
    quiet = checked(calloc(slots, sizeof *quiet));
    faultbed_gate = checked(calloc(slots, sizeof *faultbed_gate));
    faultbed_reached = share(slots * sizeof *faultbed_reached);
    firings = share(slots * sizeof *firings);
    consulted = share(slots * sizeof *consulted);
    shared = share(sizeof *shared);

    struct sigaction action = {.sa_flags = SA_NODEFER | SA_RESTART};
    action.sa_handler = on_trap;
    sigaction(SIGFPE, &action, NULL);
    action.sa_handler = on_tick;
    if (timeout)
        sigaction(SIGALRM, &action, NULL);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    start_timer();
}

static void call_subject(void)
{
    faultbed_steps = trapped = 0;
    moved = running = 1;
    progress->calls++, progress->caller = (uint64_t)this_process;
    if (sigsetjmp(rescue, 0) == 0) {
        uint64_t output = subject(input);
        shared->result = (Result){FINISHED, output, faultbed_steps};
    } else {
        shared->result = (Result){TRAP, (uint64_t)trapped, faultbed_steps};
    }
    running = 0;
}

static void call_subject_in_child(void)
{
    int status = 0;
    shared->result = (Result){CRASH, 0, 0};
    pid_t child = fork();
    if (child == 0) {
        this_process = getpid();
        signal(SIGALRM, SIG_DFL);
        start_timer();
        call_subject();
        _exit(0);
    }
    if (child < 0 || waitpid(child, &status, 0) < 0)
        checked(NULL);
    if (WIFSIGNALED(status) && WTERMSIG(status) == (timeout ? SIGALRM : SIGKILL))
        shared->result = (Result){TIMEOUT, 0, 0};
}

static void call(void)
{
    isolated ? call_subject_in_child() : call_subject();
    progress->caller = 0;
}

static Result execute(void)
{
    memset(faultbed_reached, 0, slots * sizeof *faultbed_reached);
    while (shared->consulted)
        firings[consulted[--shared->consulted]] = 0;
    call();
    return shared->result;
}

/* Runs with just that switch on. The faults that would have fired are still noted. */
static Result execute_alone(uint32_t fault)
{
    char *variant = on;
    on = all_off;
    on[fault] = 1;
    Result result = execute();
    on[fault] = 0;
    on = variant;
    return result;
}

/* Runs with every switch off, since there is no fault 0. */
static Result execute_gold(void)
{
    return execute_alone(0);
}

static int differ(Result a, Result b)
{
    return a.status != b.status || a.output != b.output;
}
