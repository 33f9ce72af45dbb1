/* A launch interceptor: it looks for fifteen patterns in a radar track, and decides which locks to
   open. It is in the manner of the program that Hoppa (1995) studied, and was written for faultbed.

   Usage: interceptor SEED
   Makes up a track from the seed, and prints a digit for each lock, then LAUNCH or HOLD. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define CONDITIONS 15
#define MOST_POINTS 12

static const double PI = 3.141592653589793;

typedef struct {
    double x, y;
} Point;

typedef struct {
    int count;
    Point points[MOST_POINTS];
} Track;

typedef struct {
    double long_step, short_step;
    double small_radius, large_radius;
    double small_area, large_area;
    double turn, drift;
    int window, quadrants, gap, second_gap;
} Limits;

typedef enum { UNUSED, BOTH, EITHER } Connector;

typedef struct {
    Track track;
    Limits limits;
    Connector connectors[CONDITIONS][CONDITIONS];
    int guarded[CONDITIONS];
} Case;

/* Geometry */

static double distance(Point a, Point b)
{
    return sqrt((a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y));
}

static int same(Point a, Point b)
{
    return a.x == b.x && a.y == b.y;
}

static double cross(Point origin, Point a, Point b)
{
    return (a.x - origin.x) * (b.y - origin.y) - (a.y - origin.y) * (b.x - origin.x);
}

static double dot(Point origin, Point a, Point b)
{
    return (a.x - origin.x) * (b.x - origin.x) + (a.y - origin.y) * (b.y - origin.y);
}

static double area(Point a, Point b, Point c)
{
    return fabs(cross(a, b, c)) / 2;
}

/* Of the smallest circle that holds all three. */
static double enclosing_radius(Point a, Point b, Point c)
{
    double ab = distance(a, b), bc = distance(b, c), ca = distance(c, a);
    int acute = dot(a, b, c) > 0 && dot(b, c, a) > 0 && dot(c, a, b) > 0;
    if (!acute)
        return fmax(ab, fmax(bc, ca)) / 2;
    return ab * bc * ca / (4 * area(a, b, c));
}

/* From the line through a and b or, if they coincide, from that point. */
static double offset(Point point, Point a, Point b)
{
    if (same(a, b))
        return distance(point, a);
    return fabs(cross(a, b, point)) / distance(a, b);
}

/* A point on an axis belongs to the lower-numbered of its quadrants. */
static int quadrant(Point point)
{
    if (point.y >= 0)
        return point.x >= 0 ? 0 : 1;
    return point.x <= 0 ? 2 : 3;
}

/* Tests of two or three points */

static int is_long(Point a, Point b, const Limits *limits)
{
    return distance(a, b) > limits->long_step;
}

static int is_short(Point a, Point b, const Limits *limits)
{
    return distance(a, b) < limits->short_step;
}

static int goes_back(Point a, Point b, const Limits *limits)
{
    return a.x - b.x > limits->long_step / 2;
}

static int is_spread(Point a, Point b, Point c, const Limits *limits)
{
    return enclosing_radius(a, b, c) > limits->large_radius;
}

static int is_huddled(Point a, Point b, Point c, const Limits *limits)
{
    return enclosing_radius(a, b, c) <= limits->small_radius;
}

static int is_large(Point a, Point b, Point c, const Limits *limits)
{
    double size = area(a, b, c);
    double least = limits->large_area;
    return size > least;
}

static int is_small(Point a, Point b, Point c, const Limits *limits)
{
    return area(a, b, c) < limits->small_area;
}

/* Whether the track turns sharply at b. There is no angle where two of the points coincide. */
static int turns(Point a, Point b, Point c, const Limits *limits)
{
    if (same(a, b) || same(b, c))
        return 0;
    double angle = atan2(fabs(cross(b, a, c)), dot(b, a, c));
    return angle < PI - limits->turn;
}

/* Searches of the track */

typedef int PairTest(Point, Point, const Limits *);
typedef int TripleTest(Point, Point, Point, const Limits *);

/* For two points with `gap` others between them. */
static int any_pair(const Case *c, PairTest *test, int gap)
{
    const Point *points = c->track.points;
    for (int i = 0; i + gap + 1 < c->track.count; i++)
        if (test(points[i], points[i + gap + 1], &c->limits))
            return 1;
    return 0;
}

static int any_triple(const Case *c, TripleTest *test, int gap, int second_gap)
{
    const Point *points = c->track.points;
    int middle = gap + 1, last = gap + second_gap + 2;
    for (int i = 0; i + last < c->track.count; i++)
        if (test(points[i], points[i + middle], points[i + last], &c->limits))
            return 1;
    return 0;
}

/* Whether some window of points lies in more quadrants than it may. */
static int wanders(const Case *c)
{
    int window = c->limits.window;
    for (int i = 0; i + window <= c->track.count; i++) {
        int seen[4] = {0};
        for (int j = i; j < i + window; j++)
            seen[quadrant(c->track.points[j])] = 1;
        if (seen[0] + seen[1] + seen[2] + seen[3] > c->limits.quadrants)
            return 1;
    }
    return 0;
}

/* Whether some point strays from the line between the ends of its window. */
static int strays(const Case *c)
{
    const Point *points = c->track.points;
    int window = c->limits.window;
    for (int i = 0; i + window <= c->track.count; i++)
        for (int j = i + 1; j < i + window - 1; j++)
            if (offset(points[j], points[i], points[i + window - 1]) > c->limits.drift)
                return 1;
    return 0;
}

static void find_conditions(const Case *c, int met[CONDITIONS])
{
    int gap = c->limits.gap, second = c->limits.second_gap;
    met[0] = any_pair(c, is_long, 0);
    met[1] = any_triple(c, is_spread, 0, 0);
    met[2] = any_triple(c, turns, 0, 0);
    met[3] = any_triple(c, is_large, 0, 0);
    met[4] = wanders(c);
    met[5] = any_pair(c, goes_back, 0);
    met[6] = strays(c);
    met[7] = any_pair(c, is_long, gap);
    met[8] = any_triple(c, is_spread, gap, second);
    met[9] = any_triple(c, turns, gap, second);
    met[10] = any_triple(c, is_large, gap, second);
    met[11] = any_pair(c, goes_back, gap);
    met[12] = met[7] && any_pair(c, is_short, gap);
    met[13] = met[8] && any_triple(c, is_huddled, gap, second);
    met[14] = met[10] && any_triple(c, is_small, gap, second);
}

/* The decision */

static int agrees(Connector connector, int first, int second)
{
    switch (connector) {
    case BOTH:
        return first && second;
    case EITHER:
        return first || second;
    default:
        return 1;
    }
}

/* A bit for each lock that opens: one that is not guarded, or all of whose connections agree. */
static uint64_t open_locks(const Case *c)
{
    int met[CONDITIONS];
    uint64_t locks = 0;
    find_conditions(c, met);
    for (int i = 0; i < CONDITIONS; i++) {
        int open = 1;
        for (int j = 0; j < CONDITIONS && c->guarded[i]; j++)
            if (i != j && !agrees(c->connectors[i][j], met[i], met[j]))
                open = 0;
        locks |= (uint64_t)open << i;
    }
    return locks;
}

/* Making up a case */

static int below(uint64_t *state, int count)
{
    uint64_t x = *state += 0x9e3779b97f4a7c15u;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9u;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebu;
    return (int)((x >> 33) % (uint64_t)count);
}

/* The radar reports whole units, and now and then repeats an earlier echo. */
static void make_track(uint64_t *state, Track *track)
{
    track->count = 5 + below(state, MOST_POINTS - 4);
    for (int i = 0; i < track->count; i++) {
        track->points[i].x = below(state, 41) - 20;
        track->points[i].y = below(state, 41) - 20;
        if (i > 0 && below(state, 60) == 0)
            track->points[i] = track->points[below(state, i)];
    }
}

static void make_limits(uint64_t *state, Limits *limits)
{
    limits->long_step = 25 + below(state, 20);
    limits->short_step = 5 + below(state, 15);
    limits->small_radius = 4 + below(state, 8);
    limits->large_radius = 14 + below(state, 10);
    limits->small_area = 10 + below(state, 60);
    limits->large_area = 150 + below(state, 300);
    limits->turn = PI - (50 + below(state, 400)) / 1000.0;
    limits->drift = 15 + below(state, 20);
    limits->window = 3 + below(state, 3);
    limits->quadrants = 2 + below(state, 2);
    limits->gap = 1 + below(state, 2);
    limits->second_gap = 1 + below(state, 2);
}

static void make_case(uint64_t seed, Case *c)
{
    make_track(&seed, &c->track);
    make_limits(&seed, &c->limits);
    for (int i = 0; i < CONDITIONS; i++) {
        c->guarded[i] = below(&seed, 3) > 0;
        for (int j = 0; j <= i; j++) {
            int draw = below(&seed, 16);
            Connector connector = draw == 0 ? BOTH : draw < 4 ? EITHER : UNUSED;
            c->connectors[i][j] = c->connectors[j][i] = connector;
        }
    }
}

uint64_t decide(uint64_t seed)
{
    Case c;
    make_case(seed, &c);
    return open_locks(&c);
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fputs("usage: interceptor SEED\n", stderr);
        return 2;
    }
    uint64_t locks = decide(strtoull(argv[1], NULL, 10));
    for (int i = 0; i < CONDITIONS; i++)
        putchar(locks >> i & 1 ? '1' : '0');
    puts(locks == (1u << CONDITIONS) - 1 ? " LAUNCH" : " HOLD");
    return 0;
}
