/* Walks the exported biped on a plant of its own, built from the links' masses and lengths, under the
 * scenario's noise. Exits with 1 at the first fall. */
#include "hpi_controller.h"
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { N = 5, EPISODES = 20, STEPS = 1000 };
static const double mass[N] = {3.2, 6.8, 20, 6.8, 3.2}, inertia[N] = {0.93, 1.08, 2.22, 1.08, 0.93};
/* From the stance foot to each centre and to the swing foot: so far up each link. */
static const double reach[N + 1][N] = {{0.272}, {0.4, 0.237}, {0.4, 0.4, 0.2}, {0.4, 0.4, 0, -0.163},
                                       {0.4, 0.4, 0, -0.4, -0.128}, {0.4, 0.4, 0, -0.4, -0.4}};

/* Solves the equations whose right side is their last column. */
static void solve(double system[N][N + 1], double *out) {
    for (int k = 0; k < N; k++)
        for (int i = 0; i < N; i++)
            for (int j = N; j >= k && i != k; j--) system[i][j] -= system[i][k] / system[k][k] * system[k][j];
    for (int i = 0; i < N; i++) out[i] = system[i][N] / system[i][i];
}

/* Newton and Euler for each link, projected on the angles. */
static void flow(const double *x, const double *u, double *rate) {
    double system[N][N + 1] = {{0}}, s[N], c[N];
    for (int j = 0; j < N; j++) s[j] = sin(x[j]), c[j] = cos(x[j]), system[j][j] = inertia[j];
    for (int link = 0; link < N; link++) {
        double ahead = 0, up = 9.81;
        const double *r = reach[link];
        for (int k = 0; k < N; k++) ahead += r[k] * s[k] * x[N + k] * x[N + k], up -= r[k] * c[k] * x[N + k] * x[N + k];
        for (int j = 0; j < N; j++) {
            system[j][N] += mass[link] * r[j] * (c[j] * ahead + s[j] * up);
            for (int k = 0; k < N; k++) system[j][k] += mass[link] * r[j] * r[k] * (c[j] * c[k] + s[j] * s[k]);
        }
    }
    for (int i = 0; i < N - 1; i++) system[i][N] -= u[i], system[i + 1][N] += u[i];
    memcpy(rate, x + N, N * sizeof *x);
    solve(system, rate + N);
}

static void integrate(const double *x, const double *u, double h, double *end) {
    double k[2 * N] = {0}, at[2 * N], sum[2 * N] = {0};
    for (int stage = 0; stage < 4; stage++) {
        for (int i = 0; i < 2 * N; i++) at[i] = x[i] + (stage == 3 ? h : h / 2) * k[i];
        flow(at, u, k);
        for (int i = 0; i < 2 * N; i++) sum[i] += (stage % 3 ? h / 3 : h / 6) * k[i];
    }
    for (int i = 0; i < 2 * N; i++) end[i] = x[i] + sum[i];
}

static double foot(const double *x, double (*side)(double)) {
    return 0.4 * (side(x[0]) + side(x[1]) - side(x[3]) - side(x[4]));
}

/* The centres' velocities change as little as the new foot allows. */
static void strike(double *x) {
    double system[N][N + 1] = {{0}}, old[2 * N], rate[N];
    for (int j = 0; j < N; j++) {
        system[j][j] = inertia[j], system[j][N] = inertia[j] * x[N + j];
        for (int link = 0; link < N; link++)
            for (int k = 0; k < N; k++) {
                double lever = mass[link] * (reach[link][j] - reach[N][j]) * cos(x[j] - x[k]);
                system[j][k] += lever * (reach[link][k] - reach[N][k]);
                system[j][N] += lever * reach[link][k] * x[N + k];
            }
    }
    solve(system, rate);
    memcpy(old, x, sizeof old);
    for (int j = 0; j < N; j++) x[j] = old[N - 1 - j], x[N + j] = rate[N - 1 - j];
}

static double normal(void) {
    double radius = sqrt(-2 * log((rand() + 1.0) / (RAND_MAX + 1.0)));
    return radius * cos(6.283185307 * rand() / RAND_MAX);
}

static int walks(void) {
    static hpi_controller controller;
    const uint8_t event = HPI_EVENT_STRIKE;
    double x[HPI_STATES] = HPI_START_STATE, u[HPI_INPUTS], end[HPI_STATES];
    float values[HPI_STATES], command[HPI_INPUTS];
    if (hpi_init(&controller) != 0) return 0;
    for (int steps = 0, struck = 0, ticks = 0; steps < STEPS; steps += struck) {
        for (int i = 0; i < HPI_STATES; i++) values[i] = (float)x[i];
        if (hpi_tick(&controller, values, HPI_START_MODE, &event, struck, command) != HPI_FEEDBACK) return 0;
        for (int i = 0; i < HPI_INPUTS; i++) u[i] = command[i] + sqrt(0.02 / HPI_DT) * normal();
        integrate(x, u, HPI_DT, end);
        struck = foot(end, cos) <= 0 && -foot(end, sin) > 0.05;
        if (struck) {
            double h = HPI_DT * foot(x, cos) / (foot(x, cos) - foot(end, cos));
            integrate(x, u, h, end);
            strike(end);
            integrate(end, u, HPI_DT - h, end);
        }
        memcpy(x, end, sizeof x);
        int upright = 0.4 * (cos(x[0]) + cos(x[1])) > 0.5 && fabs(x[2]) < 1 && foot(x, cos) > -0.06;
        if (!upright || ++ticks > 110 * STEPS) return 0;
    }
    return 1;
}

int main(void) {
    for (int episode = 0; episode < EPISODES; episode++)
        if (!walks()) return 1;
    printf("%d episodes of %d steps\n", EPISODES, STEPS);
    return 0;
}
