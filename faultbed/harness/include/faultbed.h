/* Marks faults in a C program of your own. Faults are numbered from 1.

       if (FAULT(1) ? x < limit : x <= limit) ...
       area = FAULT_PICK(2, base * height, base * height / 2);

   Every fault that a run asks about doubles that input's cost. FAULT_PICK evaluates both values and
   asks only where their bits differ, which is far cheaper.

   Outside faultbed, the faults that are present are those listed in FAULTBED_FAULTS, as in "1,3". */
#ifndef FAULTBED_H
#define FAULTBED_H

#include <stdio.h>
#include <stdlib.h>

#define FAULT(number) faultbed_present(number)
#define FAULT_PICK(number, wrong, right)                                                           \
    __extension__({                                                                                \
        __typeof__(1 ? (wrong) : (right)) faultbed_wrong = (wrong), faultbed_right = (right);      \
        __builtin_memcmp(&faultbed_wrong, &faultbed_right, sizeof faultbed_right) && FAULT(number) \
            ? faultbed_wrong                                                                       \
            : faultbed_right;                                                                      \
    })

#ifdef __cplusplus
extern "C"
#endif
int faultbed_present(unsigned number);

/* It is weak, so that the driver's own takes its place. */
__attribute__((weak)) int faultbed_present(unsigned number)
{
    char *list = getenv("FAULTBED_FAULTS"), *path = getenv("FAULTBED_SWITCHES");
    FILE *board = path ? fopen(path, "r+b") : NULL;
    /* A helper that is not linked with "$FAULTBED" still obeys faultbed's file of switches. */
    if (board) {
        enum { BYTES_A_FAULT = 10, ON = 8, SEEN = 9 };
        const unsigned once = 1;
        long place = (long)number, slots;
        int is_on = 0;
        fseek(board, 0, SEEK_END);
        slots = ftell(board) / BYTES_A_FAULT;
        if (0 < place && place < slots) {
            fseek(board, place * (long)sizeof once, SEEK_SET);
            fwrite(&once, sizeof once, 1, board);
            fseek(board, SEEN * slots + place, SEEK_SET);
            fputc(1, board);
            fseek(board, ON * slots + place, SEEK_SET);
            is_on = fgetc(board);
        }
        fclose(board);
        return is_on;
    }
    while (list && *list) {
        if (*list < '0' || *list > '9')
            list++;
        else if (strtoul(list, &list, 10) == number)
            return 1;
    }
    return 0;
}

#endif
