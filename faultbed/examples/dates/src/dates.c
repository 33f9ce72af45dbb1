#include "dates.h"

#include <stdio.h>

static int is_leap(int year)
{
    if (year % 400 == 0)
        return 1;
    if (year % 100 == 0)
        return 0;
    return year % 4 == 0;
}

static int days_in_month(int year, int month)
{
    if (month == 2)
        return is_leap(year) ? 29 : 28;
    if (month == 4 || month == 6 || month == 9 || month == 11)
        return 30;
    return 31;
}

static int day_of_year(const Moment *moment)
{
    int day = moment->day;
    for (int month = 1; month < moment->month; month++)
        day += days_in_month(moment->year, month);
    return day;
}

/* Monday is 1, and Sunday is 7. */
static int weekday_of(int year, int day)
{
    int before = year - 1;
    int leaps = before / 4 - before / 100 + before / 400;
    return (before + leaps + day - 1) % 7 + 1;
}

static int weekday(const Moment *moment)
{
    return weekday_of(moment->year, day_of_year(moment));
}

static int weeks_in_year(int year)
{
    int first = weekday_of(year, 1);
    if (first == 4 || (first == 3 && is_leap(year)))
        return 53;
    return 52;
}

static int week_of(const Moment *moment)
{
    int week = (day_of_year(moment) - weekday(moment) + 10) / 7;
    if (week < 1)
        return weeks_in_year(moment->year - 1);
    if (week > weeks_in_year(moment->year))
        return 1;
    return week;
}

/* Returns the number, or -1 if the text lacks that many digits. */
static int read_number(const char **text, int digits)
{
    int number = 0;
    for (int place = 0; place < digits; place++) {
        char digit = (*text)[place];
        if (digit < '0' || digit > '9')
            return -1;
        number = 10 * number + digit - '0';
    }
    *text += digits;
    return number;
}

static int skip(const char **text, char wanted)
{
    if (**text != wanted)
        return 0;
    *text += 1;
    return 1;
}

static int read_day(const char **text, Moment *moment)
{
    int ordinal = read_number(text, 3);
    if (ordinal >= 0) {
        if (ordinal < 1 || ordinal > 365 + is_leap(moment->year))
            return DATE_BAD_DAY;
        moment->month = moment->day = 1;
        date_add_days(moment, ordinal - 1);
        return DATE_OK;
    }
    moment->month = read_number(text, 2);
    if (moment->month < 0 || !skip(text, '-'))
        return DATE_BAD_FORM;
    moment->day = read_number(text, 2);
    if (moment->day < 0)
        return DATE_BAD_FORM;
    if (moment->month < 1 || moment->month > 12)
        return DATE_BAD_DAY;
    if (moment->day < 1 || moment->day > days_in_month(moment->year, moment->month))
        return DATE_BAD_DAY;
    return DATE_OK;
}

static int read_time(const char **text, Moment *moment)
{
    moment->hour = read_number(text, 2);
    if (moment->hour < 0 || !skip(text, ':'))
        return DATE_BAD_FORM;
    moment->minute = read_number(text, 2);
    if (skip(text, ':'))
        moment->second = read_number(text, 2);
    if (moment->minute < 0 || moment->second < 0)
        return DATE_BAD_FORM;
    if (moment->hour == 24 && moment->minute == 0 && moment->second == 0) {
        moment->hour = 0;
        date_add_days(moment, 1);
    }
    if (moment->hour > 23 || moment->minute > 59 || moment->second > 60)
        return DATE_BAD_TIME;
    if (moment->second == 60) {
        if (moment->hour != 23 || moment->minute != 59)
            return DATE_BAD_TIME;
        moment->second = 59;
    }
    return DATE_OK;
}

static int read_zone(const char **text, Moment *moment)
{
    int sign = skip(text, '+') ? 1 : -skip(text, '-');
    if (sign == 0) {
        skip(text, 'Z');
        return DATE_OK;
    }
    int hours = read_number(text, 2);
    int minutes = skip(text, ':') ? read_number(text, 2) : 0;
    if (hours < 0 || minutes < 0)
        return DATE_BAD_FORM;
    if (minutes > 59 || 60 * hours + minutes > 840)
        return DATE_BAD_ZONE;
    moment->offset = sign * (60 * hours + minutes);
    return DATE_OK;
}

int date_parse(const char *text, Moment *moment)
{
    moment->hour = moment->minute = moment->second = moment->offset = 0;
    moment->year = read_number(&text, 4);
    if (moment->year < 0 || !skip(&text, '-'))
        return DATE_BAD_FORM;
    if (moment->year < 1583)
        return DATE_BAD_DAY;
    int error = read_day(&text, moment);
    if (!error && (skip(&text, 'T') || skip(&text, ' '))) {
        error = read_time(&text, moment);
        if (!error)
            error = read_zone(&text, moment);
    }
    if (!error && *text)
        return DATE_BAD_FORM;
    return error;
}

void date_add_days(Moment *moment, int days)
{
    moment->day += days;
    while (moment->day > days_in_month(moment->year, moment->month)) {
        moment->day -= days_in_month(moment->year, moment->month);
        if (++moment->month > 12) {
            moment->month = 1;
            moment->year++;
        }
    }
    while (moment->day < 1) {
        if (--moment->month < 1) {
            moment->month = 12;
            moment->year--;
        }
        moment->day += days_in_month(moment->year, moment->month);
    }
}

void date_add_months(Moment *moment, int months)
{
    int was_last = moment->day == days_in_month(moment->year, moment->month);
    int total = 12 * moment->year + moment->month - 1 + months;
    moment->year = total / 12;
    moment->month = total % 12 + 1;
    int last = days_in_month(moment->year, moment->month);
    if (was_last || moment->day > last)
        moment->day = last;
}

static int is_holiday(const Moment *moment)
{
    if (moment->month == 1 && moment->day == 1)
        return 1;
    if (moment->month == 12 && (moment->day == 25 || moment->day == 26))
        return 1;
    return moment->month == 5 && moment->day <= 7 && weekday(moment) == 1;
}

void date_add_working_days(Moment *moment, int days)
{
    while (days > 0) {
        date_add_days(moment, 1);
        if (weekday(moment) < 6 && !is_holiday(moment))
            days--;
    }
}

void date_to_utc(Moment *moment)
{
    int minutes = 60 * moment->hour + moment->minute - moment->offset;
    if (minutes < 0) {
        minutes += 1440;
        date_add_days(moment, -1);
    }
    if (minutes >= 1440) {
        minutes -= 1440;
        date_add_days(moment, 1);
    }
    moment->hour = minutes / 60;
    moment->minute = minutes % 60;
    moment->offset = 0;
}

void date_format(const Moment *moment, char *text)
{
    snprintf(text, DATE_TEXT_SIZE, "%04d-%02d-%02dT%02d:%02d:%02d W%02d-%d", moment->year,
             moment->month, moment->day, moment->hour, moment->minute, moment->second,
             week_of(moment), weekday(moment));
}
