// ISA-L, timed as protocols/examples/row_operation.rs times us. It prints GB/s of row operations:
// alone, in the dot products of a decode, and in that decode with its matrix inverted first.
#include <isa-l/erasure_code.h>
#include <isa-l/gf_vect_mul.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <random>

constexpr int length = 1024, blocks = 128;

template <typename Round> double gigabytes_per_second(int rounds, int operations, Round round)
{
    double best = 0;
    for (int attempt = 0; attempt < 5; attempt++) {
        const std::clock_t started = std::clock();
        for (int number = 0; number < rounds; number++)
            round((number & 255) | 2);
        const double seconds = double(std::clock() - started) / CLOCKS_PER_SEC;
        best = std::max(best, double(rounds) * operations * length / seconds / 1e9);
    }
    return best;
}

int main()
{
    // A line of padding keeps the rows out of each other's cache sets.
    alignas(64) static unsigned char coded[blocks][length + 64], decoded[blocks][length + 64],
        products[256][32], matrix[blocks * blocks], copy[blocks * blocks], inverse[blocks * blocks],
        tables[blocks][blocks * 32];
    unsigned char* rows[blocks];
    std::mt19937 random(1);
    std::generate_n(matrix, sizeof matrix, std::ref(random));
    for (int row = 0; row < blocks; row++) {
        rows[row] = coded[row];
        std::generate_n(rows[row], length, std::ref(random));
    }
    for (int factor = 0; factor < 256; factor++)
        gf_vect_mul_init(factor, products[factor]);

    const auto add = [&](int factor) { gf_vect_mad(length, 1, 0, products[factor], coded[0], decoded[0]); };
    const auto multiply = [&](int) {
        for (int row = 0; row < blocks; row++)
            gf_vect_dot_prod(length, blocks, tables[row], rows, decoded[row]);
    };
    const auto decode = [&](int) {
        std::memcpy(copy, matrix, sizeof matrix);
        if (gf_invert_matrix(copy, inverse, blocks) != 0)
            std::abort();
        ec_init_tables(blocks, blocks, inverse, tables[0]);
        multiply(0);
    };
    const double whole = gigabytes_per_second(20, blocks * blocks, decode);
    const double products_only = gigabytes_per_second(244, blocks * blocks, multiply);
    std::printf("%.2f %.2f %.2f\n", gigabytes_per_second(4'000'000, 1, add), products_only, whole);
}
