// Clocks the module `harness`, which runner.py writes around a top level.
// It reads changes of the inputs, each with its clock of the reference, and ends at the last.
// It writes changes of the outputs, each with its half cycle of the carrier.

#include <cstdint>
#include <cstdio>

#include "Vtop.h"

struct Change {
    uint64_t time, pins;
};

constexpr int STEPS = 2 * CARRIER_MHZ / REFERENCE_MHZ;

double sc_time_stamp() { return 0; }

int main() {
    VerilatedContext context;
    context.threads(1);
    Vtop top{&context};
    uint64_t shown = ~uint64_t{0};
    const auto settle = [&](uint64_t step) {
        top.eval();
        if (top.outputs == shown) return;
        const Change change{step, shown = top.outputs};
        std::fwrite(&change, sizeof change, 1, stdout);
    };

    Change next;
    if (!std::fread(&next, sizeof next, 1, stdin)) return 1;
    top.inputs = next.pins;
    settle(0);
    int board_phase = 0;
    for (uint64_t step = 0;; ++step) {
        const bool reference = step % STEPS < STEPS / 2;
        const bool carrier = top.inputs >> CARRIER_RUNS & 1 && step % 2 == 0;
        if (top.inputs >> BOARD_RUNS & 1) board_phase = (board_phase + BOARD_MHZ) % (2 * CARRIER_MHZ);
        const bool board = board_phase >= CARRIER_MHZ;
        if (reference != top.reference_clock || carrier != top.carrier || board != top.board) {
            top.reference_clock = reference, top.carrier = carrier, top.board = board;
            settle(step);
        }
        // In mid-clock, and apart from every edge.
        if (step == next.time * STEPS + STEPS / 2) {
            top.inputs = next.pins;
            settle(step);
            if (!std::fread(&next, sizeof next, 1, stdin)) return 0;
        }
    }
}
