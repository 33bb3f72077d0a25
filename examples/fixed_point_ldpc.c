/* Layered offset min-sum on 6-bit inputs, for the Tanner (155,64) code.
 *
 *   cc -O3 -shared -fPIC fixed_point_ldpc.c -o ldpc.so -lm
 *   rareber estimate --code tanner --decoder c:ldpc.so:decode,threads=true --ebn0 3:7:1
 */
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

enum { SIZE = 31, LAYERS = 3, DEGREE = 5, N = SIZE * DEGREE, CHECKS = SIZE * LAYERS };
enum { ITERATIONS = 10, LARGEST_MESSAGE = 31, LARGEST_BELIEF = 127, OFFSET = 1 };
static const int SHIFTS[LAYERS][DEGREE] = {{1, 2, 4, 8, 16}, {5, 10, 20, 9, 18}, {25, 19, 7, 14, 28}};

static int saturate(int value, int limit) {
    return value > limit ? limit : value < -limit ? -limit : value;
}

static int bit_of(int check, int edge) {
    return edge * SIZE + (check + SHIFTS[check / SIZE][edge]) % SIZE;
}

static void update(int check, int *beliefs, int *messages) {
    int inputs[DEGREE], least = LARGEST_MESSAGE, second = LARGEST_MESSAGE, odd = 0;
    for (int edge = 0; edge < DEGREE; edge++) {
        int size = abs(inputs[edge] = beliefs[bit_of(check, edge)] - messages[edge]);
        second = size < least ? least : size < second ? size : second;
        least = size < least ? size : least;
        odd ^= inputs[edge] < 0;
    }
    for (int edge = 0; edge < DEGREE; edge++) {
        int size = (abs(inputs[edge]) == least ? second : least) - OFFSET;
        messages[edge] = size < 0 ? 0 : odd ^ (inputs[edge] < 0) ? -size : size;
        beliefs[bit_of(check, edge)] = saturate(inputs[edge] + messages[edge], LARGEST_BELIEF);
    }
}

static int is_codeword(const int *beliefs) {
    for (int check = 0; check < CHECKS; check++) {
        int odd = 0;
        for (int edge = 0; edge < DEGREE; edge++) odd ^= beliefs[bit_of(check, edge)] < 0;
        if (odd) return 0;
    }
    return 1;
}

/* It keeps no state between calls, so threads may share it. Any result but 0 is an error. */
int decode(const float *llrs, uint8_t *bits, size_t frames, size_t n) {
    if (n != N) return 1;
    for (size_t frame = 0; frame < frames; frame++, llrs += N, bits += N) {
        int beliefs[N], messages[CHECKS][DEGREE] = {{0}};
        for (int bit = 0; bit < N; bit++) /* One fractional bit. */
            beliefs[bit] = lrintf(fminf(fmaxf(2 * llrs[bit], -LARGEST_MESSAGE), LARGEST_MESSAGE));
        for (int round = 0; round < ITERATIONS && !is_codeword(beliefs); round++)
            for (int check = 0; check < CHECKS; check++) update(check, beliefs, messages[check]);
        for (int bit = 0; bit < N; bit++) bits[bit] = beliefs[bit] < 0;
    }
    return 0;
}
