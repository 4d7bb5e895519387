// ISA-L's row operation on 1 KiB, timed as protocols/examples/row_operation.rs times ours.
#include <isa-l/erasure_code.h>
#include <isa-l/gf_vect_mul.h>

#include <algorithm>
#include <cstdio>
#include <ctime>

int main()
{
    constexpr int length = 1024, rounds = 4'000'000;
    alignas(64) static unsigned char target[length], source[length], tables[256][32];
    for (int i = 0; i < length; i++)
        source[i] = i * 167;
    for (int factor = 0; factor < 256; factor++)
        gf_vect_mul_init(factor, tables[factor]);

    double best = 0;
    for (int attempt = 0; attempt < 5; attempt++) {
        const std::clock_t started = std::clock();
        for (int round = 0; round < rounds; round++)
            gf_vect_mad(length, 1, 0, tables[(round & 255) | 2], source, target);
        const double seconds = double(std::clock() - started) / CLOCKS_PER_SEC;
        best = std::max(best, double(rounds) * length / seconds / 1e9);
    }
    std::printf("%.2f\n", best);
}
