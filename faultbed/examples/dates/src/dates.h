/* Reads, shifts and writes dates and times in the Gregorian calendar. */
#ifndef DATES_H
#define DATES_H

typedef struct {
    int year, month, day, hour, minute, second;
    int offset; /* Minutes east of Greenwich. */
} Moment;

enum { DATE_OK, DATE_BAD_FORM, DATE_BAD_DAY, DATE_BAD_TIME, DATE_BAD_ZONE };
enum { DATE_TEXT_SIZE = 64 };

/* Reads 2024-02-29 or 2024-060, then perhaps T23:59:60, then perhaps Z or +05:30. */
int date_parse(const char *text, Moment *moment);
void date_add_days(Moment *moment, int days);
/* The last day of a month stays the last, and no day passes the end of its month. */
void date_add_months(Moment *moment, int months);
void date_add_working_days(Moment *moment, int days);
void date_to_utc(Moment *moment);
/* Writes the moment with its week and its day of the week, as in 2024-02-29T23:59:00 W09-4. */
void date_format(const Moment *moment, char *text);

#endif
