/* The yardstick for batches: the method in its simplest form, in scalar C, for AllC, AllD and TFT.
 *   cc -O3 -march=native batches.c -lm -o batches && ./batches moran|fermi N u duration
 * Prints the events simulated and the CPU seconds taken.
 *
 * Within `limit` events, no rate moves by more than slope * limit. Events below that band are sure,
 * and are counted by Poisson draws; the first event within it is judged from the true rates.
 * The slopes are differences with a margin, not proved bounds, which favours this program. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { KINDS = 6, TABULATED = 4096 };
static const int loser[KINDS] = {0, 0, 1, 1, 2, 2}, winner[KINDS] = {1, 2, 0, 2, 0, 1};
static const double payoff[3][3] = {{30, 1, 30}, {50, 10, 14}, {29.2, 8.3, 29.2}};
static double log_factorial[TABULATED];

typedef struct { int fermi; double u, per_player, per_opponent; } Model;

static inline double draw(void) { /* xoshiro256+, in (0, 1) */
    static uint64_t s[4] = {0x243f6a8885a308d3, 0x13198a2e03707344, 0xa4093822299f31d0, 0x82efa98ec4e6c89};
    const uint64_t sum = s[0] + s[3], shifted = s[1] << 17;
    s[2] ^= s[0], s[3] ^= s[1], s[1] ^= s[2], s[0] ^= s[3];
    s[2] ^= shifted, s[3] = s[3] << 45 | s[3] >> 19;
    return ((int64_t)(sum >> 12) + 0.5) * 0x1p-52;
}

/* Multiplication of uniforms for a small mean, and Hoermann's PTRS for a large one. */
static inline double count_events(double mean) {
    if (mean < 10) {
        double count = 0;
        for (double product = exp(mean) * draw(); product > 1; product *= draw()) count++;
        return count;
    }
    const double spread = 2.53 * sqrt(mean) + 0.931, tails = 0.02483 * spread - 0.059;
    while (1) {
        const double centred = draw() - 0.5, height = draw(), rim = 0.5 - fabs(centred);
        const double count = floor(mean + 0.43 + centred * (spread + 2 * tails / rim));
        if (rim >= 0.07 && (0.9277 - height) * (spread - 2) >= 3.6224) return count;
        if (count < 0 || (rim < 0.013 && rim < height)) continue;
        const double scale = 1.1239 + 1.1328 / (spread - 3.4);
        const double ways = count < TABULATED ? log_factorial[(int)count] : lgamma(count + 1);
        const double level = height * scale * rim * rim / (tails + spread * rim * rim);
        if (log(level) + ways + mean <= count * log(mean)) return count;
    }
}

/* Fills in the rate of each kind of event, and returns their sum. */
static inline double rates_at(const Model *m, const double n[3], double rate[KINDS]) {
    double fitness[3], parent[3][3], total = 0;
    for (int i = 0; i < 3; i++) {
        const double *row = payoff[i];
        fitness[i] = m->per_opponent * (row[0] * n[0] + row[1] * n[1] + row[2] * n[2] - row[i]);
    }
    if (m->fermi) {
        const double weight[3] = {1, exp(fitness[1] - fitness[0]), exp(fitness[2] - fitness[0])};
        for (int i = 0; i < 3; i++) {
            const int k = (i + 1) % 3;
            const double each = m->per_player / (weight[i] + weight[k]);
            parent[i][i] = 0.5 * m->per_player * n[i];
            parent[i][k] = each * weight[k] * n[k], parent[k][i] = each * weight[i] * n[i];
        }
    } else {
        const double each = 0.5 / (n[0] * fitness[0] + n[1] * fitness[1] + n[2] * fitness[2]);
        for (int k = 0; k < 3; k++) parent[0][k] = parent[1][k] = parent[2][k] = each * n[k] * fitness[k];
    }
    for (int e = 0; e < KINDS; e++) {
        const double *p = parent[loser[e]];
        total += rate[e] = n[loser[e]] * ((1 - 3 * m->u) * p[winner[e]] + m->u * (p[0] + p[1] + p[2]));
    }
    return total;
}

static inline void apply(double n[3], int e, double times) { n[loser[e]] -= times, n[winner[e]] += times; }

/* Sets the half-width of each rate's band, and returns the events for which the bands hold. */
static double set_bands(const Model *m, const double n[3], double band[KINDS]) {
    double here[KINDS], there[KINDS], slope[KINDS] = {0}, slopes = 0;
    const double total = rates_at(m, n, here);
    for (int f = 0; f < KINDS; f++) {
        double neighbour[3] = {n[0], n[1], n[2]};
        apply(neighbour, f, 1);
        rates_at(m, neighbour, there);
        for (int e = 0; e < KINDS; e++) slope[e] = fmax(slope[e], 1.1 * fabs(there[e] - here[e]));
    }
    for (int e = 0; e < KINDS; e++) slopes += slope[e];
    const double limit = 5 + floor(sqrt(0.7 * total / slopes));
    for (int e = 0; e < KINDS; e++) band[e] = slope[e] * limit;
    return limit;
}

int main(int argc, char **argv) {
    if (argc != 5) return fputs("usage: batches moran|fermi N u duration\n", stderr), 2;
    const double N = atof(argv[2]), duration = atof(argv[4]);
    const Model m = {!strcmp(argv[1], "fermi"), atof(argv[3]), 1 / N, 1 / (N - 1)};
    for (int k = 1; k < TABULATED; k++) log_factorial[k] = lgamma(k + 1);
    double n[3] = {round(0.33 * N), round(0.13 * N)}, centre[2] = {INFINITY, 0};
    n[2] = N - n[0] - n[1];
    double rate[KINDS], band[KINDS], sure[KINDS], count[KINDS];
    double total = rates_at(&m, n, rate), limit = 0, usual = 0, candidates = 0, events = 0;
    for (double now = 0; now < duration;) {
        if (fmax(fabs(n[0] - centre[0]), fabs(n[1] - centre[1])) > 0.003 * N) {
            centre[0] = n[0], centre[1] = n[1], candidates = 0;
            limit = set_bands(&m, n, band), usual = fmax(1, limit - 2 * sqrt(limit));
            for (int e = 0; e < KINDS; e++) candidates += 2 * band[e];
        }
        const double wait = -log(draw()) / candidates;
        double span = fmin(wait, usual / total), drawn = 0;
        for (int e = 0; e < KINDS; e++) {
            sure[e] = rate[e] > band[e] ? rate[e] - band[e] : 0;
            drawn += count[e] = count_events(sure[e] * span);
        }
        /* Past the limit, take events back from the last, and end at the limit-th. */
        for (double left = drawn; left >= limit; left--) {
            span *= pow(draw(), 1 / left);
            if (left == limit) break;
            double pick = draw() * left;
            int e = 0;
            while (e < KINDS - 1 && (pick -= count[e]) >= 0) e++;
            count[e]--;
        }
        for (int e = 0; e < KINDS; e++) apply(n, e, count[e]);
        events += fmin(drawn, limit), now += span;
        total = rates_at(&m, n, rate);
        if (span == wait) {
            double pick = draw() * candidates;
            int chosen = 0;
            for (int e = 0; e < KINDS; e++) chosen += (pick -= rate[e] - sure[e]) >= 0;
            if (chosen < KINDS) apply(n, chosen, 1), events++, total = rates_at(&m, n, rate);
        }
    }
    printf("%.0f %.4f\n", events, (double)clock() / CLOCKS_PER_SEC);
}
