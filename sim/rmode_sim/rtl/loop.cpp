// The clock loop around a Verilated design, called by runner.py through ctypes.
// ports.h, written for each design, lists its ports and its slower clocks.

#include <cstdint>
#include <cstring>
#include <deque>
#include <vector>

#include "verilated.h"

// Most enables are low. Told so, the compiler gains a tenth, as much as it would from a profile.
#define if(...) if (__builtin_expect(bool(__VA_ARGS__), false))
#include "model.cpp"
#undef if
#include "ports.h"

// Vtop::eval() also takes two locks that only multi-threaded models need: a tenth of a clock's time.
#ifdef HAS_ROOT_EVAL
#define EVALUATE(top) Vtop___024root___eval((top).rootp)
#else
#define EVALUATE(top) (top).eval()
#endif

#define EXPORT extern "C" __attribute__((visibility("default")))

namespace {

// One value of `bytes` bytes for each clock, moved between a port and an array.
struct Lane {
    uint8_t* port;
    uint8_t* array;
    int64_t bytes;
};

inline void copy_value(uint8_t* to, const uint8_t* from, int64_t bytes) {
    if (bytes == 1) *to = *from;
    else if (bytes == 2) std::memcpy(to, from, 2);
    else if (bytes == 4) std::memcpy(to, from, 4);
    else std::memcpy(to, from, 8);
}

// The far end of a serial line: 8 data bits, no parity, one stop bit, at its own exact rate.
class Uart {
public:
    Uart(uint8_t* to_design, const uint8_t* from_design, double clocks_per_bit)
        : to_design_(to_design), from_design_(from_design), clocks_per_bit_(clocks_per_bit) {}

    void drive(int64_t clock) {
        if (clock < next_drive_) return;
        if (send_bits_ == 0) {
            if (to_send.empty()) {
                next_drive_ = INT64_MAX;
                return;
            }
            send_bits_ = 0x200 | to_send.front() << 1;
            to_send.pop_front();
            send_time_ = clock;
        }
        *to_design_ = send_bits_ & 1;
        send_bits_ >>= 1;
        send_time_ += clocks_per_bit_;
        next_drive_ = static_cast<int64_t>(send_time_ + 0.5);
    }

    void listen(int64_t clock) {
        const uint8_t level = *from_design_;
        if (bits_heard_ < 0) {
            const bool fell = last_level_ > level;
            last_level_ = level;
            if (!fell) return;
            bits_heard_ = heard_bits_ = 0;
            listen_time_ = clock + (clocks_per_bit_ - 1) / 2;
        }
        if (clock < listen_time_) return;
        listen_time_ += clocks_per_bit_;
        heard_bits_ |= level << bits_heard_++;
        if (bits_heard_ < 10) return;
        if ((heard_bits_ & 0x201) == 0x200) heard.push_back(heard_bits_ >> 1);
        else ++framing_errors;
        bits_heard_ = -1;
        last_level_ = level;
    }

    void send(const uint8_t* data, int64_t count) {
        to_send.insert(to_send.end(), data, data + count);
        if (next_drive_ == INT64_MAX) next_drive_ = 0;
    }

    std::deque<uint8_t> to_send;
    std::vector<uint8_t> heard;
    int64_t framing_errors = 0;

private:
    uint8_t* to_design_;
    const uint8_t* from_design_;
    double clocks_per_bit_, send_time_ = 0, listen_time_ = 0;
    int64_t next_drive_ = INT64_MAX;
    int send_bits_ = 0, heard_bits_ = 0, bits_heard_ = -1;
    uint8_t last_level_ = 0;
};

struct SingleThreadContext : VerilatedContext {
    SingleThreadContext() { threads(1); }
};

struct Runner {
    SingleThreadContext context;
    Vtop top{&context};
    std::vector<Uart> uarts;
    int64_t clock = 0;
};

}  // namespace

EXPORT Runner* runner_new() { return new Runner; }

EXPORT void runner_delete(Runner* runner) { delete runner; }

EXPORT void* runner_port(Runner* runner, int64_t index) {
#define ADDRESS(name) &runner->top.name,
    void* const addresses[] = {PORTS(ADDRESS)};
    return addresses[index];
}

EXPORT void runner_run(Runner* runner, int64_t clocks, const Lane* inputs, int64_t input_count,
                       const Lane* outputs, int64_t output_count) {
    Vtop& top = runner->top;
    Uart* const first_uart = runner->uarts.data();
    Uart* const last_uart = first_uart + runner->uarts.size();
    int64_t clock = runner->clock;
    for (int64_t n = 0; n < clocks; ++n, ++clock) {
        for (const Lane* lane = inputs; lane != inputs + input_count; ++lane)
            copy_value(lane->port, lane->array + n * lane->bytes, lane->bytes);
        for (Uart* uart = first_uart; uart != last_uart; ++uart) uart->drive(clock);
        if (clock == 0) {
            top.eval();
        } else {
            // Each change of a clock is a rising edge: see wrapper.py.
            top.tick ^= 1;
#define DIVIDE(name, divider) top.name ^= clock % divider == 0;
            SLOW_CLOCKS(DIVIDE)
            EVALUATE(top);
        }
        for (Uart* uart = first_uart; uart != last_uart; ++uart) uart->listen(clock);
        for (const Lane* lane = outputs; lane != outputs + output_count; ++lane)
            copy_value(lane->array + n * lane->bytes, lane->port, lane->bytes);
    }
    runner->clock = clock;
}

EXPORT int64_t uart_new(Runner* runner, uint8_t* to_design, const uint8_t* from_design,
                        double clocks_per_bit) {
    *to_design = 1;
    runner->uarts.emplace_back(to_design, from_design, clocks_per_bit);
    return runner->uarts.size() - 1;
}

EXPORT void uart_write(Runner* runner, int64_t index, const uint8_t* data, int64_t count) {
    runner->uarts[index].send(data, count);
}

EXPORT int64_t uart_waiting(Runner* runner, int64_t index) {
    return runner->uarts[index].heard.size();
}

EXPORT void uart_read(Runner* runner, int64_t index, uint8_t* data) {
    std::vector<uint8_t>& heard = runner->uarts[index].heard;
    std::copy(heard.begin(), heard.end(), data);
    heard.clear();
}

EXPORT int64_t uart_framing_errors(Runner* runner, int64_t index) {
    return runner->uarts[index].framing_errors;
}
