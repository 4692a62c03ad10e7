/* The pipeline that a C programmer would use for sensing: VOLK converts, windows, squares and sums,
 * and FFTW transforms, in batches that stay in the first-level cache.
 *
 * usage: peer POINTS SAMPLES
 *
 * It reads SAMPLES cs8 samples from standard input. Then for each line that holds a number of
 * passes it runs them, and prints one line: the seconds taken, and the power in each bin. */
#include <fftw3.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <volk/volk.h>

#define BATCH 1024

#define ALIGNED static _Alignas(64)
ALIGNED float window[2 * BATCH], frames[2 * BATCH], bins[2 * BATCH], squares[BATCH], totals[BATCH];

static void add_power(fftwf_plan plan, const int8_t *iq, long samples) {
    for (const int8_t *end = iq + 2 * samples; iq < end; iq += 2 * BATCH) {
        volk_8i_s32f_convert_32f(frames, iq, 128, 2 * BATCH);
        volk_32f_x2_multiply_32f(frames, frames, window, 2 * BATCH);
        fftwf_execute(plan);
        volk_32fc_magnitude_squared_32f(squares, (const lv_32fc_t *)bins, BATCH);
        volk_32f_x2_add_32f(totals, totals, squares, BATCH);
    }
}

static void report(double seconds, int points) {
    printf("%.9f", seconds);
    for (int bin = 0; bin < points; bin++) {
        double power = 0;
        for (int i = bin; i < BATCH; i += points) power += totals[i];
        printf(" %g", power);
    }
    putchar('\n');
    fflush(stdout);
}

int main(int argc, char **argv) {
    int points = argc == 3 ? atoi(argv[1]) : 0;
    long samples = argc == 3 ? atol(argv[2]) : 0;
    if (points < 1 || BATCH % points || samples < 1 || samples % BATCH) {
        fprintf(stderr, "usage: peer POINTS SAMPLES, where POINTS divides %d and that divides SAMPLES\n", BATCH);
        return 2;
    }
    int8_t *iq = volk_malloc(2 * samples, 64);
    if (!iq || fread(iq, 2, samples, stdin) != (size_t)samples) {
        fprintf(stderr, "peer: cannot read %ld samples\n", samples);
        return 1;
    }
    for (int i = 0; i < BATCH; i++) window[2 * i] = window[2 * i + 1] = pow(sin(M_PI * i / points), 2);
    fftwf_plan plan = fftwf_plan_many_dft(1, &points, BATCH / points, (fftwf_complex *)frames, NULL, 1, points,
                                          (fftwf_complex *)bins, NULL, 1, points, FFTW_FORWARD, FFTW_MEASURE);

    for (int passes; scanf("%d", &passes) == 1;) {
        struct timespec start, end;
        memset(totals, 0, sizeof totals);
        clock_gettime(CLOCK_MONOTONIC, &start);
        while (passes--) add_power(plan, iq, samples);
        clock_gettime(CLOCK_MONOTONIC, &end);
        report(end.tv_sec - start.tv_sec + 1e-9 * (end.tv_nsec - start.tv_nsec), points);
    }
    return 0;
}
