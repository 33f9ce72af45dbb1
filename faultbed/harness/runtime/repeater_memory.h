/* The part of repeater.h that saves the program's memory, and puts it back after each test. */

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
    taken_bytes = 0, is_output_closed = 0, board_file = -1;
}
