/* Runs a user's main() in a fork for each test, so that its globals are fresh. Included by execute.h.

   The input is the number of a test. FAULTBED_TESTS names a file with, for each test, the number of
   its arguments, the file for its standard input and the arguments, each ended by a zero byte. */
#include <sys/stat.h>

#define FAULTBED_QUOTE(text) #text
#define FAULTBED_SYMBOL(prefix, name) FAULTBED_QUOTE(prefix) name
extern int user_main(int, char **, char **) __asm__(FAULTBED_SYMBOL(__USER_LABEL_PREFIX__, "main"));
extern char **environ;

static char **tests;
static int output_file;
static volatile sig_atomic_t test_group;
static rlim_t output_limit;

static void on_terminate(int signal_number)
{
    if (test_group)
        kill(-test_group, SIGKILL);
    _exit(128 + signal_number);
}

static void load_tests(void)
{
    struct stat about;
    int file = open(getenv("FAULTBED_TESTS"), O_RDONLY);
    if (fstat(file, &about))
        checked(NULL);
    size_t size = (size_t)about.st_size, count = 0;
    char *text = checked(mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE, file, 0));
    tests = checked(calloc(size / 4 + 1, sizeof *tests));
    for (char *next = text; next < text + size;) {
        tests[count++] = next;
        for (long strings = atol(next) + 2; strings; strings--)
            next += strlen(next) + 1;
    }
    output_file = fileno(checked(tmpfile()));
    output_limit = (rlim_t)atoll(getenv("FAULTBED_OUTPUT_LIMIT"));
    signal(SIGTERM, on_terminate);
}

static void become_test(char *text)
{
    int argc = atoi(text);
    char *given = text + strlen(text) + 1, **argv = checked(calloc((size_t)argc + 1, sizeof *argv));
    for (int i = 0; i < argc; i++)
        argv[i] = i ? argv[i - 1] + strlen(argv[i - 1]) + 1 : given + strlen(given) + 1;
    setpgid(0, 0);
    unsetenv("FAULTBED_COUNT");
    signal(SIGALRM, SIG_DFL), signal(SIGFPE, SIG_DFL), signal(SIGTERM, SIG_DFL);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){output_limit, output_limit});
    dup2(open(given, O_RDONLY), 0), dup2(output_file, 1), dup2(open("/dev/null", O_WRONLY), 2);
    start_timer();
    exit(user_main(argc, argv, environ));
}

/* Fowler, Noll and Vo's hash of the output, and then of the exit status. */
static uint64_t digest(int status)
{
    unsigned char block[1 << 14];
    uint64_t hash = 0xcbf29ce484222325u;
    off_t place = 0;
    for (ssize_t size; (size = pread(output_file, block, sizeof block, place)) > 0; place += size)
        for (ssize_t i = 0; i < size; i++)
            hash = (hash ^ block[i]) * 0x100000001b3u;
    return faultbed_mix(hash) + (uint64_t)status;
}

static void call(void)
{
    int status = 0;
    if (!tests)
        load_tests();
    if (ftruncate(output_file, 0) || lseek(output_file, 0, SEEK_SET))
        checked(NULL);
    pid_t child = fork();
    if (child == 0)
        become_test(tests[input]);
    test_group = child;
    if (child < 0 || waitpid(child, &status, 0) < 0)
        checked(NULL);
    kill(-child, SIGKILL);
    test_group = 0;
    int ending = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
    if (ending == SIGALRM || ending == SIGFPE || ending == SIGXFSZ)
        shared->result = (Result){ending == SIGALRM ? TIMEOUT : ending == SIGFPE ? TRAP : FINISHED, 0, 0};
    else if (ending)
        shared->result = (Result){CRASH, (uint64_t)ending, 0};
    else
        shared->result = (Result){FINISHED, digest(WEXITSTATUS(status)), 0};
}
