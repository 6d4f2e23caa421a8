// Watches a slow move from C++, and stops it from another thread. docs/c.md says how to build it.

#include <future>
#include <iostream>
#include <stdexcept>
#include <string>

#include "leadscrew.h"

class Rig {
  public:
    explicit Rig(const char* source) { check(leadscrew_open(source, &handle_)); }
    Rig(const Rig&) = delete;
    Rig& operator=(const Rig&) = delete;
    ~Rig() { leadscrew_close(handle_); }

    operator int32_t() const { return handle_; }

    void check(int32_t status) const {
        if (status == LEADSCREW_OK) return;
        char text[1024] = "";
        int32_t needed;
        leadscrew_error_text(handle_, status, text, sizeof text, &needed);
        throw std::runtime_error(text);
    }

  private:
    int32_t handle_ = 0;
};

int main(int count, char** arguments) try {
    const Rig rig(count > 1 ? arguments[1] : "sim:ms2000,clock=real");
    rig.check(leadscrew_set(rig, "x.speed", "0.1mm/s", 0));

    int32_t move;
    rig.check(leadscrew_start_move_by(rig, "x", 40, "mm", &move));
    auto watcher = std::async(std::launch::async, [&] {
        // A wait that runs out leaves the move alone.
        double x = 0;
        while (x < 20 && leadscrew_wait(rig, move, 0.05) == LEADSCREW_STILL_RUNNING) {
            rig.check(leadscrew_position(rig, "x", "um", &x));
            std::cout << "x is at " << x << " um\n";
        }
        rig.check(leadscrew_stop(rig));
    });

    const int32_t status = leadscrew_wait(rig, move, -1);
    watcher.get();
    if (status != LEADSCREW_STOPPED) rig.check(status);
    std::cout << (status == LEADSCREW_STOPPED ? "stopped\n" : "arrived\n");
} catch (const std::exception& error) {
    std::cerr << error.what() << "\n";
    return 1;
}
