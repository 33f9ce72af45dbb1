/* Linked into a user's C program that has a main(). It reads the switches, as Board in
   faultbed/switches.py does, and can be a fork server, as in plugins/faultbed_servers/serving.py.
   With FAULTBED_PRELOAD it is only the server, as a library that the loader adds to any program. */
#define _GNU_SOURCE
#define _DARWIN_C_SOURCE
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#ifdef FAULTBED_PRELOAD
#include <dlfcn.h>
typedef int Main(int, char **, char **);
typedef int Start(Main *, int, char **, void *, void *, void *, void *);
static Main *user_main;
static Start *real_start;
static void *hooks[4];
static char *first_arguments;

/* Runs the program's constructors, its main() and its exit handlers. It does not return. */
static void run_program(int count, char **words)
{
    real_start(user_main, count, words, hooks[0], hooks[1], hooks[2], hooks[3]);
}
#else
#define FAULTBED_QUOTE(text) #text
#define FAULTBED_SYMBOL(prefix, name) FAULTBED_QUOTE(prefix) name
/* This is weak, so that a library can be linked with this too. */
extern int user_main(int, char **, char **) __asm__(FAULTBED_SYMBOL(__USER_LABEL_PREFIX__, "main"))
    __attribute__((weak));
extern char **environ;

static void run_program(int count, char **words) { exit(user_main(count, words, environ)); }
#endif

enum { BYTES_A_FAULT = 10, LONGEST_REQUEST = 1 << 13 };
enum { READY, STARTED, ENDED };

#ifdef FAULTBED_PRELOAD
#include "repeater.h"
#else
static size_t slots;
static uint32_t *reached, *first;
static unsigned char *on, *seen;

static void map_switches(void)
{
    struct stat about;
    const char *path = getenv("FAULTBED_SWITCHES");
    int file = path ? open(path, O_RDWR) : -1;
    if (file < 0 || fstat(file, &about))
        return;
    void *memory = mmap(NULL, (size_t)about.st_size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    close(file);
    if (memory == MAP_FAILED)
        abort();
    size_t count = (size_t)about.st_size / BYTES_A_FAULT;
    reached = memory, first = reached + count;
    on = (unsigned char *)(first + count), seen = on + count;
    slots = count;
}

int faultbed_present(unsigned number)
{
    if (!slots)
        map_switches();
    if (!number || number >= slots)
        return 0;
    if (!seen[number])
        seen[number] = 1, first[number] = ++first[0];
    reached[number]++;
    return on[number];
}
#endif

static int open_pipe(const char *folder, const char *name, int flags)
{
    char path[4096];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    return open(path, flags);
}

static void reply(int replies, int kind, pid_t process, int value, int64_t microseconds)
{
    int64_t words[] = {kind, process, value, microseconds};
    if (write(replies, words, sizeof words) != sizeof words)
        _exit(1);
}

static void redirect(int number, const char *path, int flags)
{
    int file = open(path, flags);
    dup2(file, number), close(file);
}

static void become_test(char *strings, size_t length)
{
    static char *words[LONGEST_REQUEST];
    int count = 0;
    for (char *next = strings; next < strings + length; next += strlen(next) + 1)
        words[count++] = next;
    redirect(1, words[1], O_WRONLY);
#ifdef FAULTBED_PRELOAD
    if (!*words[0])
        repeat_tests(words[2]);
#endif
    redirect(0, words[0], O_RDONLY);
    run_program(count - 2, words + 2);
}

static void serve(const char *folder)
{
    static char strings[LONGEST_REQUEST];
    int requests = open_pipe(folder, "requests", O_RDONLY);
    int replies = open_pipe(folder, "replies", O_WRONLY);
    unsetenv("FAULTBED_SERVER");
    reply(replies, READY, getpid(), 0, 0);
    for (int64_t length; read(requests, &length, sizeof length) == sizeof length;) {
        if (read(requests, strings, (size_t)length) != length)
            break;
        pid_t child = fork();
        if (child == 0) {
            setpgid(0, 0);
            reply(replies, STARTED, getpid(), 0, 0);
            close(requests), close(replies);
            become_test(strings, (size_t)length);
        }
        int status;
        struct rusage usage;
        if (child < 0 || wait4(child, &status, 0, &usage) < 0)
            break;
        int64_t seconds = usage.ru_utime.tv_sec + usage.ru_stime.tv_sec;
        reply(replies, ENDED, child, status,
              1000000 * seconds + usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
    }
    _exit(0);
}

#ifdef FAULTBED_PRELOAD
/* The C library starts every program through this, before any of the program's own code. */
int __libc_start_main(Main *theirs, int count, char **words, void *a, void *b, void *c, void *d)
{
    (void)count;
    real_start = (Start *)dlsym(RTLD_NEXT, "__libc_start_main");
    user_main = theirs, first_arguments = (char *)words;
    hooks[0] = a, hooks[1] = b, hooks[2] = c, hooks[3] = d;
    unsetenv("LD_PRELOAD");
    serve(getenv("FAULTBED_SERVER"));
    return 0;
}
#else
/* The switches are mapped before main(), which may clear its environment. */
__attribute__((constructor)) static void take_over(void)
{
    if (!slots)
        map_switches();
    if (getenv("FAULTBED_SERVER") && user_main)
        serve(getenv("FAULTBED_SERVER"));
}
#endif
