/* Says whether a fault is present. It stands before all of a user's file, which may yet define
   what the C library's headers depend on. So it includes none of them, and links with nothing else.
   FAULTBED_BOARD is the path of the switches' file, which faultbed/switches.py describes. */
#ifndef FAULTBED_BOARD_H
#define FAULTBED_BOARD_H
#pragma GCC system_header

#define FAULTBED_QUOTE(text) #text
#define FAULTBED_SYMBOL(prefix, name) FAULTBED_QUOTE(prefix) name
#define FAULTBED_LIBRARY(name) __asm__(FAULTBED_SYMBOL(__USER_LABEL_PREFIX__, name))
extern int faultbed_open(const char *, int, ...) FAULTBED_LIBRARY("open");
extern int faultbed_close(int) FAULTBED_LIBRARY("close");
extern long faultbed_seek(int, long, int) FAULTBED_LIBRARY("lseek");
extern void *faultbed_map(void *, unsigned long, int, int, int, long) FAULTBED_LIBRARY("mmap");

/* They are weak, so that the files of a program share them. */
__attribute__((weak, visibility("hidden"))) unsigned *faultbed_counts;
__attribute__((weak, visibility("hidden"))) long faultbed_slots;

/* A call server sets these. A gate is 2 if its switch is on, and 1 if it is neither on nor traced,
   so that such a switch costs one comparison. Switches whose numbers are 4,096 apart share one. */
__attribute__((weak, visibility("default"))) unsigned char faultbed_gates[4096];
__attribute__((weak, visibility("default"))) int (*faultbed_hook)(int);
#define faultbed_open_gate(number) __builtin_expect(faultbed_gates[(number) % 4096] != 1, 0)
#define faultbed_is_on(number) (faultbed_gates[(number) % 4096] == 2)

/* It runs before main(), which may close its files or use them all up. */
__attribute__((constructor, noinline)) static void faultbed_map_board(void)
{
    enum { READ_AND_WRITE = 2, FROM_THE_END = 2, READABLE_AND_WRITABLE = 3, SHARED = 1 };
    enum { BYTES_A_FAULT = 10 };
    int file;
    long size;
    if (faultbed_slots)
        return;
    if ((file = faultbed_open(FAULTBED_BOARD, READ_AND_WRITE)) < 0)
        __builtin_trap();
    size = faultbed_seek(file, 0, FROM_THE_END);
    faultbed_counts = (unsigned *)faultbed_map(0, size, READABLE_AND_WRITABLE, SHARED, file, 0);
    faultbed_slots = size / BYTES_A_FAULT;
    faultbed_close(file);
}

__attribute__((unused, noinline)) static int faultbed_ask(int number)
{
    unsigned *first;
    unsigned char *on, *seen;
    if (faultbed_hook)
        return faultbed_hook(number);
    if (!faultbed_slots)
        faultbed_map_board();
    first = faultbed_counts + faultbed_slots;
    on = (unsigned char *)(first + faultbed_slots), seen = on + faultbed_slots;
    if (!seen[number])
        seen[number] = 1, faultbed_counts[number] = 1, first[number] = ++first[0];
    return on[number];
}

#endif
