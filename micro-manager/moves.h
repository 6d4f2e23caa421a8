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

#include "retraction.h"

class Moves {
  public:
    using Arrived = std::function<void(const Reply&)>;
    using Failed = std::function<void(const Failure&)>;

    struct Order {
        std::vector<std::string> axes;
        // Empty unless it is a move to a position or a slot.
        std::vector<double> target;
        // Gives a job, or 0 if it has done all the work itself.
        std::function<int32_t()> start;
        Arrived arrived;
    };

    Moves(const Rig& rig, const Reply& info, bool isServed)
        : rig_(rig), retraction_(rig, info), isServed_(isServed) {
        takeTurns_ = info["zones"].Number() > 0 || retraction_.Exists();
        for (const Reply& axis : info["axes"].Items()) takeTurns_ |= !axis["along"].IsNull();
    }

    std::atomic<bool> inBackground{false};

    // The device whose sequence each controller is stepping through.
    std::map<std::string, const void*> armed;

    void Start(const void* device, const Order& order, const Failed& failed) {
        const Lock lock(mutex_);
        Move& move = moves_[device];
        // A step counts from where the last move ends. And an engine commands XY and then Z at
        // once, which a zone or a retraction may forbid.
        for (auto& each : moves_) {
            const bool waits = each.first == device ? order.target.empty() : takeTurns_;
            Follow(each.second, waits ? kForever : 0);
        }
        const bool isUnderWay = Tell(device);
        // An engine that tries again, or goes on to the next device, must not undo somebody's stop.
        const bool isRepeat = !order.target.empty() && order.target == move.order.target;
        for (const auto& each : moves_) {
            const auto& failure = each.second.failure;
            const bool isStopped = failure && failure->status == LEADSCREW_STOPPED;
            if (isStopped && each.first != &retraction_ && (each.first != device || isRepeat))
                throw Earlier(*failure);
        }
        if (retraction_.IsAmong(order.axes)) moves_.erase(&retraction_);
        arrival_ = {};
        move = {0, order, failed, isUnderWay ? move.focus : NAN, nullptr, false};
        Note(move, [&] {
            if (!isUnderWay) move.focus = retraction_.Focus(order.axes);
            move.job = order.start();
        });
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
        if (const auto failure = FirstFailure()) throw Earlier(*failure);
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
    // again, unless other clients may have moved the stage since.
    int32_t TakeArrival(const void* device) {
        const Lock lock(mutex_);
        const Arrival last = std::exchange(arrival_, {});
        const bool isFresh = Clock::now() < last.time + std::chrono::milliseconds(50);
        return isFresh && !isServed_ && last.move == &moves_[device] ? last.job : 0;
    }

    void ForgetArrival() { TakeArrival(nullptr); }

  private:
    using Clock = std::chrono::steady_clock;
    using Lock = std::lock_guard<std::recursive_mutex>;
    static constexpr double kForever = -1;

    struct Move {
        int32_t job;
        Order order;
        Failed failed;
        double focus;
        std::shared_ptr<Failure> failure;
        bool isTold;
    };

    struct Arrival {
        const Move* move;
        int32_t job;
        Clock::time_point time;
    };

    static Failure Earlier(const Failure& failure) {
        const std::string cure = "; give it a new target, or clear the hub's Failure";
        return {failure.status, std::string("an earlier move failed: ") + failure.what() + cure};
    }

    void Note(Move& move, const std::function<void()>& step) {
        try {
            step();
        } catch (const Failure& failure) {
            move.job = 0;
            const std::string doubt = retraction_.Doubt(move.focus);
            move.failure = std::make_shared<Failure>(failure.status, failure.what() + doubt);
            // This one outlasts a second try.
            if (!doubt.empty()) moves_[&retraction_].failure = move.failure;
            move.failed(*move.failure);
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
            move.order.arrived({rig_, std::exchange(move.job, 0), ""});
        });
    }

    const Rig rig_;
    const Retraction retraction_;
    const bool isServed_;
    bool takeTurns_;
    // The core locks an adapter for each call, except when snapImage opens the shutter.
    std::recursive_mutex mutex_;
    std::map<const void*, Move> moves_;
    Arrival arrival_{};
};
