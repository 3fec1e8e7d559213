/* The few loops that NumPy and PETSc run several times slower than the memory allows. */

#include <stdint.h>

/* A sliced matrix stores four rows side by side, padded to one length, so that their sums overlap in the
   processor and a loop ends only once for all of them. Vectors are padded to a whole slice. */
#define MATRIX int64_t slices, const int64_t *starts, const int32_t *columns, const float *values

typedef float floats __attribute__((vector_size(16), aligned(4)));

/* A matrix that comes with a diagonal holds what lies off it. */
void apply(MATRIX, const double *diagonal, const double *x, double *restrict out) {
    for (int64_t slice = 0; slice < slices; slice++) {
        double sums[4] = {0};
        for (int64_t at = starts[slice]; at < starts[slice + 1]; at += 4)
#pragma GCC unroll 4
            for (int lane = 0; lane < 4; lane++)
                sums[lane] += values[at + lane] * x[columns[at + lane]];
        for (int64_t row = 4 * slice; row < 4 * slice + 4; row++)
            out[row] = diagonal[row] * x[row] + sums[row - 4 * slice];
    }
}

/* The multigrid cycle only preconditions, so single precision does for it. */
#define FOR_EACH_SLICE(STATEMENT)                                                                            \
    for (int64_t slice = 0; slice < slices; slice++) {                                                       \
        floats sum = {0};                                                                                    \
        for (int64_t at = starts[slice]; at < starts[slice + 1]; at += 4) {                                  \
            const int32_t *which = columns + at;                                                             \
            sum += *(const floats *)(values + at) * (floats){x[which[0]], x[which[1]], x[which[2]], x[which[3]]}; \
        }                                                                                                    \
        STATEMENT;                                                                                           \
    }
#define HERE(VECTOR) ((floats *)(VECTOR))[slice]

void product(MATRIX, const float *x, float *restrict out) { FOR_EACH_SLICE(HERE(out) = sum) }

void add_product(MATRIX, const float *x, float *restrict out) { FOR_EACH_SLICE(HERE(out) += sum) }

void residual(MATRIX, const float *diagonal, const float *x, const float *b, float *restrict out) {
    FOR_EACH_SLICE(HERE(out) = HERE(b) - HERE(diagonal) * HERE(x) - sum)
}

void relax(MATRIX, const float *diagonal, const float *x, const float *b, const float *scale, float weight,
           float *restrict out) {
    FOR_EACH_SLICE(HERE(out) = HERE(x) + weight * HERE(scale) * (HERE(b) - HERE(diagonal) * HERE(x) - sum))
}

void relax_from_zero(int64_t slices, const float *b, const float *scale, float weight, float *restrict out) {
    for (int64_t slice = 0; slice < slices; slice++)
        HERE(out) = weight * HERE(scale) * HERE(b);
}

/* Values far below 1 become 0, as some processors crawl on numbers near the least that they can hold. */
void to_single(int64_t count, const double *x, double factor, float *restrict out) {
    for (int64_t row = 0; row < count; row++)
        out[row] = (float)(factor * x[row] + 1e-3 - 1e-3);
}

/* Brings a level to a new lumped diagonal. Returns the least share of a row that is no coupling. */
double weigh(int64_t count, const double *lumped, const double *own, const float *reach, const float *row_sums,
             double *restrict diagonal, float *restrict single, float *restrict scale, float *restrict positive) {
    float least = 1;
    for (int64_t row = 0; row < count; row++) {
        single[row] = diagonal[row] = own[row] + lumped[row];
        positive[row] = lumped[row] > 0 ? lumped[row] : 0;
        scale[row] = 1 / (reach[row] + positive[row] + 1e-30f);
        const float share = (positive[row] + row_sums[row]) * scale[row];
        least = share < least ? share : least;
    }
    return least;
}

/* Groups nodes with their strong neighbours (Vanek, Mandel and Brezina). `group` comes as -1, and stays so
   for a node that has none. */
void aggregate(int64_t count, const int32_t *starts, const int32_t *columns, int32_t *group) {
    int32_t groups = 0;
    for (int64_t node = 0; node < count; node++) {
        int is_free = group[node] == -1 && starts[node + 1] > starts[node];
        for (int32_t at = starts[node]; is_free && at < starts[node + 1]; at++)
            is_free = group[columns[at]] == -1;
        if (!is_free)
            continue;
        for (int32_t at = starts[node]; at < starts[node + 1]; at++)
            group[columns[at]] = groups;
        group[node] = groups++;
    }
    /* Late joiners are marked below -1 at first, so that no chains form through them. */
    for (int64_t node = 0; node < count; node++)
        for (int32_t at = starts[node]; group[node] == -1 && at < starts[node + 1]; at++)
            if (group[columns[at]] >= 0)
                group[node] = -2 - group[columns[at]];
    for (int64_t node = 0; node < count; node++)
        if (group[node] < -1)
            group[node] = -2 - group[node];
}

/* Value and slope of a piecewise cubic. A row of `pieces` is a left edge and four coefficients. `first` holds
   the piece at the start of each cell of a uniform grid, and then the last piece. */
void cubics(int64_t count, const double *x, double origin, double density, int64_t cells, const int32_t *first,
            const double *pieces, double *restrict value, double *restrict slope) {
    for (int64_t node = 0; node < count; node++) {
        const double place = (x[node] - origin) * density;
        const int64_t cell = place > 0 ? (place < cells - 1 ? (int64_t)place : cells - 1) : 0;
        int32_t low = first[cell], high = first[cell + 1];
        while (high - low > 1) {
            const int32_t middle = (low + high) / 2;
            if (x[node] < pieces[5 * middle])
                high = middle;
            else
                low = middle;
        }
        const double *piece = pieces + 5 * (x[node] < pieces[5 * high] ? low : high);
        const double offset = x[node] - piece[0], cubic = piece[4] * offset, quadratic = piece[3] + cubic;
        const double linear = piece[2] + quadratic * offset;
        value[node] = piece[1] + linear * offset;
        slope[node] = linear + (quadratic + cubic) * offset;
    }
}

/* The gradient of a field at one reference point of each chosen cell. `by_shape` and `by_field` are the bases'
   derivatives there, as [direction][node]; points and gradients have three columns. */
void gradients(int64_t count, const int32_t *cells, int64_t dim, int64_t shape_width, const int32_t *shape_nodes,
               const double *by_shape, const double *points, int64_t field_width, const int32_t *field_nodes,
               const double *by_field, const double *field, double *restrict out) {
    for (int64_t at = 0; at < count; at++) {
        double tangent[3][3] = {{0}}, rise[3] = {0}, cofactor[3][3];
        const int32_t *corners = shape_nodes + shape_width * cells[at], *nodes = field_nodes + field_width * cells[at];
        for (int way = 0; way < 3; way++) {
            tangent[way][way] = way >= dim;
            for (int node = 0; way < dim && node < shape_width; node++)
                for (int axis = 0; axis < 3; axis++)
                    tangent[way][axis] += by_shape[way * shape_width + node] * points[3 * (int64_t)corners[node] + axis];
            for (int node = 0; way < dim && node < field_width; node++)
                rise[way] += by_field[way * field_width + node] * field[nodes[node]];
        }
        for (int way = 0; way < 3; way++)
            for (int axis = 0; axis < 3; axis++) {
                const double *one = tangent[(way + 1) % 3], *other = tangent[(way + 2) % 3];
                cofactor[way][axis] = one[(axis + 1) % 3] * other[(axis + 2) % 3] - one[(axis + 2) % 3] * other[(axis + 1) % 3];
            }
        const double volume = tangent[0][0] * cofactor[0][0] + tangent[0][1] * cofactor[0][1] + tangent[0][2] * cofactor[0][2];
        for (int axis = 0; axis < 3; axis++)
            out[3 * at + axis] = (rise[0] * cofactor[0][axis] + rise[1] * cofactor[1][axis] + rise[2] * cofactor[2][axis]) / volume;
    }
}
