// The XY stage, and the stage of one axis.

#pragma once

#include <algorithm>
#include <cmath>

#include "device.h"

// One or more axes that move together.
template <class Base>
class Axes : public Peripheral<Base> {
  public:
    using Place = std::vector<double>;

    explicit Axes(const std::string& name) : Peripheral<Base>(name) {
        this->AddOption("Trigger", "off", {"off", "before", "after"});
    }

    int Shutdown() override {
        if (this->moves_) Disarm();
        if (this->moves_ && this->Busy()) Stop();
        return Peripheral<Base>::Shutdown();
    }

    int Home() override {
        return Run([&] { return Job(leadscrew_start_home, list_); });
    }

    int Stop() override {
        return this->Try([&] {
            this->rig_.Do(leadscrew_stop_axes, list_);
            this->moves_->Forget(this->Key());
            if (Armed() == this->Key()) Armed() = nullptr;
        });
    }

  protected:
    virtual void Announce(const Place& place) = 0;

    void Find(const Reply& info, const std::vector<std::string>& names, bool mayTurn) {
        names_ = names;
        std::vector<std::string> controllers;
        for (const auto& name : names) {
            const Reply axis = info["axes"].Named(name);
            // An axis with no known scale is refused here, with the cure.
            unit_ = mayTurn && axis["unit"].Text() != "counts" ? axis["unit"].Text() : "um";
            this->rig_.template Read<double>(leadscrew_position, name, unit_);
            list_ += (list_.empty() ? "" : ",") + name;
            resolutions_.push_back(axis["resolution"].Number());
            controllers.push_back(axis["along"].IsNull() ? axis["controller"].Text() : "");
        }
        if (!controllers.front().empty() && controllers.front() == controllers.back()) {
            controller_ = controllers.front();
            const Reply controller = info["controllers"].Named(controller_);
            capacity_ = std::lround(controller["sequence_capacity"].Number());
        }
        this->AddProperty("Unit", [this] { return unit_; }, nullptr);
        const auto accept = [this](const std::string& answer) {
            for (const auto& name : names_) {
                if (answer == "yes") this->rig_.Do(leadscrew_accept_position, name);
            }
        };
        this->AddProperty("AcceptPosition", [] { return "no"; }, accept, {"no", "yes"});
    }

    int MoveTo(const Place& place) {
        return Run([&] { return StartMove(leadscrew_start_move_axes_to, place); }, place);
    }

    int MoveBy(const Place& distance) {
        return Run([&] { return StartMove(leadscrew_start_move_axes_by, distance); });
    }

    int Locate(const std::vector<double*>& out) {
        return this->Try([&] {
            this->moves_->Tell(this->Key());
            Place place(names_.size());
            if (const int32_t job = this->moves_->TakeArrival(this->Key())) {
                place = Reached({this->rig_, job, ""});
            } else {
                this->rig_.Do(leadscrew_positions, list_, unit_, place.data(), Count(place));
            }
            for (size_t axis = 0; axis < out.size(); axis++) *out[axis] = place[axis];
        });
    }

    // Limits and zones stay where they physically are.
    int Rename(size_t axis, double position) {
        return this->Try([&] {
            this->moves_->ForgetArrival();
            this->rig_.Do(leadscrew_set_offset, names_[axis], position, unit_);
        });
    }

    int Limits(size_t axis, double& low, double& high) {
        return this->Try(
            [&] { this->rig_.Do(leadscrew_limits, names_[axis], unit_, &low, &high); });
    }

    // A sequence needs a wire from the camera, which only the user can know of.
    long Capacity() const { return this->Option("Trigger") == "off" ? 0 : capacity_; }

    // The points are loaded only now, to be checked against where the other axes have gone.
    int Arm() {
        return Run([&] {
            if (points_.empty()) throw Failure(LEADSCREW_INVALID, "no sequence is loaded");
            // This one would replace the other's, whose axes would then stand still unnoticed.
            if (Armed() && Armed() != this->Key()) {
                this->rig_.Do(leadscrew_disarm_sequence, list_);
                Armed() = nullptr;
                throw Failure(LEADSCREW_UNSUPPORTED,
                              "a controller steps through one sequence at a time, so none is armed "
                              "now; set Trigger to off for all but one of its stages");
            }
            Place points = points_;
            const auto second = points.begin() + static_cast<long>(names_.size());
            this->rig_.Wait(StartMove(leadscrew_start_move_axes_to, {points.begin(), second}), -1);
            if (this->Option("Trigger") == "after")
                std::rotate(points.begin(), second, points.end());
            this->rig_.Do(leadscrew_load_sequence, list_, points.data(), Count(points), unit_);
            Armed() = this->Key();
            this->rig_.Do(leadscrew_arm_sequence, list_, LEADSCREW_TRIGGER_TTL);
            return 0;
        });
    }

    int Disarm() {
        return this->Try([&] {
            if (Armed() != this->Key()) return;
            this->rig_.Do(leadscrew_disarm_sequence, list_);
            Armed() = nullptr;
        });
    }

    template <class Out, class Value>
    static int Give(Out& out, Value value) {
        out = value;
        return DEVICE_OK;
    }

    int Append(const Place& point) {
        points_.insert(points_.end(), point.begin(), point.end());
        return DEVICE_OK;
    }

    Place points_, resolutions_;

  private:
    static int32_t Count(const Place& values) { return static_cast<int32_t>(values.size()); }

    template <class... Arguments>
    int32_t Job(const Arguments&... arguments) {
        return this->rig_.template Read<int32_t>(arguments...);
    }

    int32_t StartMove(decltype(&leadscrew_start_move_axes_to) start, const Place& values) {
        return Job(start, list_, values.data(), Count(values), unit_);
    }

    int Run(const std::function<int32_t()>& start, const Place& target = {}) {
        const auto arrived = [this](const Reply& reply) { Announce(Reached(reply)); };
        return this->Try([&] { this->Start({names_, target, start, arrived}); });
    }

    const void*& Armed() { return this->moves_->armed[controller_]; }

    Place Reached(const Reply& reply) const {
        Place place;
        for (const auto& name : names_) place.push_back(reply[name]["position"].Number());
        return place;
    }

    std::vector<std::string> names_;
    std::string list_, unit_, controller_;
    long capacity_ = 0;
};

class XYStage : public Axes<CXYStageBase<XYStage>> {
  public:
    explicit XYStage(const std::string& name) : Axes(name) {
        AddOption("AxisX", "x");
        AddOption("AxisY", "y");
        // An axis is reversed in the rig file, so that positions here are those of limits and
        // zones.
        for (const char* mirror :
             {MM::g_Keyword_Transpose_MirrorX, MM::g_Keyword_Transpose_MirrorY}) {
            ClearAllowedValues(mirror);
            AddAllowedValue(mirror, "0");
        }
    }

    int SetPositionUm(double x, double y) override { return MoveTo({x, y}); }
    int SetRelativePositionUm(double x, double y) override { return MoveBy({x, y}); }
    int GetPositionUm(double& x, double& y) override { return Locate({&x, &y}); }
    int SetOrigin() override { return SetAdapterOriginUm(0, 0); }
    int SetXOrigin() override { return Rename(0, 0); }
    int SetYOrigin() override { return Rename(1, 0); }
    double GetStepSizeXUm() override { return resolutions_[0]; }
    double GetStepSizeYUm() override { return resolutions_[1]; }

    int SetAdapterOriginUm(double x, double y) override {
        const int code = Rename(0, x);
        return code != DEVICE_OK ? code : Rename(1, y);
    }

    int GetLimitsUm(double& xLow, double& xHigh, double& yLow, double& yHigh) override {
        const int code = Limits(0, xLow, xHigh);
        return code != DEVICE_OK ? code : Limits(1, yLow, yHigh);
    }

    int IsXYStageSequenceable(bool& is) const override { return Give(is, Capacity() > 0); }
    int GetXYStageSequenceMaxLength(long& most) const override { return Give(most, Capacity()); }
    int ClearXYStageSequence() override { return Give(points_, Place()); }
    int AddToXYStageSequence(double x, double y) override { return Append({x, y}); }
    int SendXYStageSequence() override { return DEVICE_OK; }
    int StartXYStageSequence() override { return Arm(); }
    int StopXYStageSequence() override { return Disarm(); }

    // The core never uses steps.
    int SetPositionSteps(long, long) override { return DEVICE_UNSUPPORTED_COMMAND; }
    int GetPositionSteps(long&, long&) override { return DEVICE_UNSUPPORTED_COMMAND; }
    int GetStepLimits(long&, long&, long&, long&) override { return DEVICE_UNSUPPORTED_COMMAND; }

  private:
    void Attach(const Reply& info) override {
        Find(info, {Option("AxisX"), Option("AxisY")}, false);
    }
    void Announce(const Place& place) override { OnXYStagePositionChanged(place[0], place[1]); }
};

// For a rotator or a delay line, the core's micrometres are degrees or picoseconds.
class Stage : public Axes<CStageBase<Stage>> {
  public:
    using Axes::Axes;

    int SetPositionUm(double position) override { return MoveTo({position}); }
    int SetRelativePositionUm(double distance) override { return MoveBy({distance}); }
    int GetPositionUm(double& position) override { return Locate({&position}); }
    int SetOrigin() override { return Rename(0, 0); }
    int SetAdapterOriginUm(double position) override { return Rename(0, position); }
    int GetLimits(double& low, double& high) override { return Limits(0, low, high); }
    bool IsContinuousFocusDrive() const override { return false; }

    int IsStageSequenceable(bool& is) const override { return Give(is, Capacity() > 0); }
    int GetStageSequenceMaxLength(long& most) const override { return Give(most, Capacity()); }
    int ClearStageSequence() override { return Give(points_, Place()); }
    int AddToStageSequence(double position) override { return Append({position}); }
    int SendStageSequence() override { return DEVICE_OK; }
    int StartStageSequence() override { return Arm(); }
    int StopStageSequence() override { return Disarm(); }

    int SetPositionSteps(long) override { return DEVICE_UNSUPPORTED_COMMAND; }
    int GetPositionSteps(long&) override { return DEVICE_UNSUPPORTED_COMMAND; }

  private:
    void Attach(const Reply& info) override { Find(info, {part_}, true); }
    void Announce(const Place& place) override { OnStagePositionChanged(place[0]); }
};
