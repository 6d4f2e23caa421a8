// The latest move of each device of a rig, and how its failure is made known.
//
// Micro-Manager's engines each ignore some errors, and Busy() cannot give one. So a failure is told
// in three ways: the command waits and returns it, the device stays busy, and shutters stay shut.
// docs/micro-manager.md has the evidence.

#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <utility>

#include "rig.h"

class Moves {
  public:
    using Arrived = std::function<void(const Reply&)>;
    using Failed = std::function<void(const Failure&)>;

    explicit Moves(const Rig& rig) : rig_(rig) {
        const Reply info = Reply::Of(rig, "rig");
        takeTurns_ = info["zones"].Number() > 0 || !info["retract"].IsNull();
        for (const Reply& axis : info["axes"].Items()) takeTurns_ |= !axis["along"].IsNull();
    }

    std::atomic<bool> inBackground{false};

    // `start` gives a job, or 0 if it has done all the work itself.
    void Start(const void* device, const std::function<int32_t()>& start, Arrived arrived,
               Failed failed) {
        const Lock lock(mutex_);
        // An engine commands XY and then Z at once, which a zone or a retraction may forbid.
        for (auto& other : moves_) {
            if (takeTurns_ && other.first != device) Follow(other.second, kForever);
        }
        Tell(device);
        arrival_ = {};
        Move& move = moves_[device] = {0, std::move(arrived), std::move(failed), nullptr, false};
        Note(move, [&] { move.job = start(); });
        Follow(move, inBackground ? 0 : kForever);
        Tell(device);
    }

    // Waiting here saves the 10 ms that the core sleeps between two questions.
    bool Busy(const void* device) {
        const Lock lock(mutex_);
        Move& move = moves_[device];
        Follow(move, 0.05);
        return move.job || move.failure;
    }

    // Throws a failure that no call has returned yet. Otherwise gives whether the move goes on.
    bool Tell(const void* device) {
        const Lock lock(mutex_);
        Move& move = moves_[device];
        Follow(move, 0);
        if (move.failure && !std::exchange(move.isTold, true)) throw *move.failure;
        return move.job != 0;
    }

    // Waits until everything rests, and throws unless it has all arrived.
    void RequireArrivals() {
        const Lock lock(mutex_);
        for (auto& each : moves_) Follow(each.second, kForever);
        if (const auto failure = FirstFailure()) {
            const std::string cure = "; move or stop that device, or clear the hub's Failure";
            throw Failure(failure->status,
                          std::string("an earlier move failed: ") + failure->what() + cure);
        }
    }

    std::shared_ptr<Failure> FirstFailure() {
        const Lock lock(mutex_);
        for (auto& each : moves_) {
            Follow(each.second, 0);
            if (each.second.failure) return each.second.failure;
        }
        return nullptr;
    }

    void ClearFailures() {
        const Lock lock(mutex_);
        for (auto& each : moves_) each.second.failure = nullptr;
    }

    void Forget(const void* device) {
        const Lock lock(mutex_);
        moves_.erase(device);
        arrival_ = {};
    }

    // The job of a move that has only just arrived, or 0. Its reply saves reading the position
    // again.
    int32_t TakeArrival(const void* device) {
        const Lock lock(mutex_);
        const Arrival last = std::exchange(arrival_, {});
        const bool isFresh = Clock::now() < last.time + std::chrono::milliseconds(50);
        return isFresh && last.move == &moves_[device] ? last.job : 0;
    }

    void ForgetArrival() { TakeArrival(nullptr); }

  private:
    using Clock = std::chrono::steady_clock;
    using Lock = std::lock_guard<std::recursive_mutex>;
    static constexpr double kForever = -1;

    struct Move {
        int32_t job;
        Arrived arrived;
        Failed failed;
        std::shared_ptr<Failure> failure;
        bool isTold;
    };

    struct Arrival {
        const Move* move;
        int32_t job;
        Clock::time_point time;
    };

    static void Note(Move& move, const std::function<void()>& step) {
        try {
            step();
        } catch (const Failure& failure) {
            move.job = 0;
            move.failure = std::make_shared<Failure>(failure);
            move.failed(failure);
        }
    }

    void Follow(Move& move, double seconds) {
        if (!move.job) return;
        Note(move, [&] {
            // A move that was over before this looked may have been so for any time.
            if (!rig_.Wait(move.job, 0)) {
                if (!rig_.Wait(move.job, seconds)) return;
                arrival_ = {&move, move.job, Clock::now()};
            }
            move.arrived({rig_, std::exchange(move.job, 0), ""});
        });
    }

    const Rig rig_;
    bool takeTurns_;
    // The core locks an adapter for each call, except when snapImage opens the shutter.
    std::recursive_mutex mutex_;
    std::map<const void*, Move> moves_;
    Arrival arrival_{};
};
