/* Prints the day of the year for a year, a month and a day. */
#include <stdio.h>
#include <stdlib.h>

static int is_leap(int year) {
    return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
}

static int days_in(int year, int month) {
    if (month == 2)
        return is_leap(year) ? 29 : 28;
    if (month == 4 || month == 6 || month == 9 || month == 11)
        return 30;
    return 31;
}

static int day_of_year(int year, int month, int day) {
    int total = day;
    if (day < 1 || day > days_in(year, month))
        return -1;
    for (int earlier = 1; earlier < month; earlier++)
        total += days_in(year, earlier);
    return total;
}

int main(int argc, char **argv) {
    printf("%d\n", day_of_year(atoi(argv[1]), atoi(argv[2]), atoi(argv[3])));
    return 0;
}
