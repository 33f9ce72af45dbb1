/* Does one small job of positional astronomy: with a time, a place on Earth, an angle or a star. */
#include "erfa.h"
#include "erfam.h"
#include "usage.h"

typedef struct {
    double ra, dec, ra_motion, dec_motion, parallax, velocity;
} Star;

static double longitude(void)
{
    return one_in(50) ? ERFA_DPI / 2 * from_to(-4, 4) : between(-1, 7);
}

static double latitude(void)
{
    return one_in(50) ? ERFA_DPI / 2 * from_to(-1, 1) : between(-1.57, 1.57);
}

static void see_fields(const int *fields, size_t count)
{
    see_bytes(fields, count * sizeof *fields);
}

/* Leap seconds come at the end of June or of December. */
static void use_a_time(void)
{
    int year = one_in(20) ? from_to(-5000, 3000) : from_to(1955, 2030);
    int month = from_to(1, 12), day = from_to(1, 30), hour = from_to(0, 23),
        minute = from_to(0, 59);
    double second = one_in(4) ? from_to(0, 59) : between(0, 60), utc[2] = {0}, other[6] = {0};
    if (one_in(10)) {
        month = one_in(2) ? 6 : 12;
        day = month == 6 ? 30 : 31;
        hour = 23;
        minute = 59;
        second = between(59, 61.2);
    }
    if (one_in(20)) {
        int *fields[] = {&month, &day, &hour, &minute}, *wrong = PICK(fields);
        *wrong = from_to(-1, 61);
    }
    const char *scale = one_in(5) ? "TT" : "UTC";
    int status = eraDtf2d(scale, year, month, day, hour, minute, second, utc, utc + 1);
    see((uint64_t)status);
    if (status < 0)
        return;
    if (one_in(8)) {
        double first = utc[0];
        utc[0] = utc[1];
        utc[1] = first;
    }
    int fields[7] = {0};
    switch (below(6)) {
    case 0:
    case 1:
        see((uint64_t)eraUtctai(utc[0], utc[1], other, other + 1));
        see((uint64_t)eraTaitt(other[0], other[1], other + 2, other + 3));
        see((uint64_t)eraTaiutc(other[0], other[1], other + 4, other + 5));
        break;
    case 2: {
        double lag = between(-0.9, 0.9);
        see((uint64_t)eraUtcut1(utc[0], utc[1], lag, other, other + 1));
        see((uint64_t)eraUt1utc(other[0], other[1], lag, other + 2, other + 3));
        other[4] = eraGmst82(other[0], other[1]);
        other[5] = eraEra00(other[0], other[1]);
        break;
    }
    case 3:
        see((uint64_t)eraJdcalf(from_to(-1, 9), utc[0], utc[1], fields));
        break;
    default:
        see((uint64_t)eraD2dtf(scale, from_to(-5, 9), utc[0], utc[1], fields, fields + 1,
                               fields + 2, fields + 3));
    }
    see_reals(utc, 2);
    see_reals(other, 6);
    see_fields(fields, 7);
}

static void use_a_place(void)
{
    int ellipsoid = one_in(30) ? from_to(0, 4) : from_to(1, 3);
    double east = longitude(), north = latitude(), place[3] = {0}, back[3] = {0};
    double height = one_in(20) ? between(-6e6, 4e7) : between(-100, 5000);
    see((uint64_t)eraGd2gc(ellipsoid, east, north, height, place));
    see((uint64_t)eraGc2gd(ellipsoid, place, back, back + 1, back + 2));
    see_reals(place, 3);
    see_reals(back, 3);
}

static void use_an_angle(void)
{
    double angle = one_in(10) ? from_to(-400, 400) * ERFA_DD2R : between(-7, 7), back[3] = {0};
    int places = from_to(-3, 6), fields[4], in_hours = one_in(2);
    char sign;
    (in_hours ? eraA2tf : eraA2af)(places, angle, &sign, fields);
    see((uint64_t)sign);
    see_fields(fields, 4);
    if (one_in(10)) {
        unsigned wrong = below(3);
        fields[wrong] = from_to(-2, 62);
    }
    see((uint64_t)(in_hours ? eraTf2a : eraAf2a)(sign, fields[0], fields[1], fields[2], back));
    back[1] = eraAnp(angle);
    back[2] = eraAnpm(angle);
    see_reals(back, 3);
}

static void use_two_directions(void)
{
    double a = longitude(), b = latitude(), out[4] = {0};
    double c = one_in(30) ? a : a + between(-2, 2), d = one_in(30) ? b : latitude();
    switch (below(7)) {
    case 0:
        out[0] = eraSeps(a, b, c, d);
        out[1] = eraPas(a, b, c, d);
        break;
    case 1:
        eraHd2ae(a, b, d, out, out + 1);
        out[2] = eraHd2pa(a, b, d);
        break;
    case 2:
        eraAe2hd(a, b, d, out, out + 1);
        break;
    case 3:
        eraIcrs2g(a, b, out, out + 1);
        break;
    case 4:
        see((uint64_t)eraTpxes(a, b, c, d, out, out + 1));
        break;
    case 5:
        eraTpsts(c - a, b, a, d, out, out + 1);
        break;
    default:
        see((uint64_t)eraTpors((c - a) / 10, d / 10, a, b, out, out + 1, out + 2, out + 3));
    }
    see_reals(out, 4);
}

static void use_a_star(void)
{
    Star from = {0}, to = {0};
    from.ra = longitude();
    from.dec = latitude();
    if (below(10)) {
        from.ra_motion = between(-1e-5, 1e-5);
        from.dec_motion = between(-1e-5, 1e-5);
    }
    from.parallax = one_in(10) ? from_to(-1, 2) * 1e-7 : between(0, 0.7);
    from.velocity = one_in(30) ? between(-2e5, 2e5) : between(-100, 100);
    double days = between(-4e4, 4e4);
    if (one_in(4))
        (one_in(2) ? eraFk425 : eraFk524)(
            from.ra, from.dec, from.ra_motion, from.dec_motion, from.parallax, from.velocity,
            &to.ra, &to.dec, &to.ra_motion, &to.dec_motion, &to.parallax, &to.velocity);
    else
        see((uint64_t)(one_in(3) ? eraPmsafe : eraStarpm)(
            from.ra, from.dec, from.ra_motion, from.dec_motion, from.parallax, from.velocity,
            ERFA_DJ00, 0, ERFA_DJ00, days, &to.ra, &to.dec, &to.ra_motion, &to.dec_motion,
            &to.parallax, &to.velocity));
    double all[] = {to.ra, to.dec, to.ra_motion, to.dec_motion, to.parallax, to.velocity};
    see_reals(all, COUNT(all));
}

static void use_a_planet(void)
{
    int planet = one_in(20) ? from_to(-1, 10) : from_to(1, 8);
    double days = one_in(10) ? between(-6e5, 6e5) : between(-4e4, 4e4), motion[2][3];
    see((uint64_t)eraPlan94(ERFA_DJ00, days, planet, motion));
    see_reals(motion[0], 3);
    see_reals(motion[1], 3);
}

static void use_the_air(void)
{
    double pressure = between(-20, 1100),
           celsius = one_in(20) ? between(-300, 300) : between(-30, 40);
    double humidity = between(-0.02, 1.02),
           microns = one_in(5) ? between(50, 2e6) : between(0.05, 3);
    double terms[2];
    eraRefco(pressure, celsius, humidity, microns, terms, terms + 1);
    see_reals(terms, 2);
}

uint64_t use(uint64_t number)
{
    begin(number);
    unsigned share = below(100);
    if (share < 45)
        use_a_time();
    else if (share < 55)
        use_a_place();
    else if (share < 70)
        use_an_angle();
    else if (share < 85)
        use_two_directions();
    else if (share < 95)
        use_a_star();
    else if (share < 98)
        use_a_planet();
    else
        use_the_air();
    return hash;
}
