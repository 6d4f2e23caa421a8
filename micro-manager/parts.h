// Selectors, shutters, focus locks and settings.

#pragma once

#include "device.h"

// State 0 is slot 1. Between slots the state is -1.
class Selector : public Peripheral<CStateDeviceBase<Selector>> {
  public:
    using Peripheral::Peripheral;

    unsigned long GetNumberOfPositions() const override { return states_.size(); }

  private:
    void Attach(const Reply& info) override {
        const Reply own = info["selectors"].Named(part_);
        const std::vector<Reply> labels = own["labels"].Items();
        CreateStringProperty(MM::g_Keyword_Label, "", false,
                             new CPropertyAction(this, &Selector::OnLabel));
        for (int state = 0; state < own["slots"].Number(); state++) {
            const std::string label =
                states_.size() < labels.size() ? labels[states_.size()].Text() : "";
            states_.push_back(std::to_string(state));
            SetPositionLabel(
                state, (label.empty() ? "State-" + states_.back() : WithoutCommas(label)).c_str());
        }
        const auto get = [this] {
            return std::to_string(
                moves_->Tell(Key()) ? target_ : rig_.Read<int32_t>(leadscrew_slot, part_) - 1);
        };
        const auto set = [this](const std::string& state) {
            target_ = std::stoi(state);
            const auto start = [&] {
                return rig_.Read<int32_t>(leadscrew_start_select, part_, target_ + 1);
            };
            Start({{}, {static_cast<double>(target_)}, start, [](const Reply&) {}});
        };
        AddProperty(MM::g_Keyword_State, get, set, states_, MM::Integer);
    }

    std::vector<std::string> states_;
    int32_t target_ = 0;
};

class Shutter : public Peripheral<CShutterBase<Shutter>> {
  public:
    using Peripheral::Peripheral;

    int SetOpen(bool open) override {
        return Try([&] { Switch(open); });
    }

    int GetOpen(bool& open) override {
        return Try([&] { open = IsOpen(); });
    }

    int Fire(double milliseconds) override {
        return Try([&] {
            moves_->RequireArrivals();
            rig_.Do(leadscrew_expose, part_, milliseconds / 1000);
        });
    }

  private:
    void Attach(const Reply& info) override {
        info["shutters"].Named(part_);
        const auto get = [this] { return IsOpen() ? "1" : "0"; };
        const auto set = [this](const std::string& state) { Switch(state == "1"); };
        AddProperty(MM::g_Keyword_State, get, set, {"0", "1"}, MM::Integer);
    }

    bool IsOpen() const { return rig_.Read<int32_t>(leadscrew_is_open, part_) != 0; }

    void Switch(bool open) {
        if (open) moves_->RequireArrivals();
        rig_.Do(leadscrew_set_open, part_, open ? 1 : 0);
    }
};

class FocusLock : public Peripheral<CAutoFocusBase<FocusLock>> {
  public:
    using Peripheral::Peripheral;

    // An engine that waits for it thus takes no image while it is out of focus.
    bool Busy() override {
        const int32_t state = StateOrLost();
        return state != LEADSCREW_LOCK_OFF && state != LEADSCREW_LOCK_LOCKED;
    }

    bool IsContinuousFocusLocked() override { return StateOrLost() == LEADSCREW_LOCK_LOCKED; }

    int SetContinuousFocusing(bool on) override {
        return Try([&] { Switch(on); });
    }

    int GetContinuousFocusing(bool& on) override {
        return Try([&] { on = State() != LEADSCREW_LOCK_OFF; });
    }

    int FullFocus() override {
        return Try([&] {
            const bool wasOn = State() != LEADSCREW_LOCK_OFF;
            Switch(true);
            if (!wasOn) Switch(false);
        });
    }

    int IncrementalFocus() override { return FullFocus(); }
    int GetLastFocusScore(double& score) override { return GetCurrentFocusScore(score); }
    int GetCurrentFocusScore(double& score) override { return Get("error", score); }
    int GetOffset(double& offset) override { return Get("offset", offset); }

    int SetOffset(double offset) override {
        moves_->ForgetArrival();
        return Try([&] { rig_.Do(leadscrew_set_number, instrument_ + ".offset", offset, "", 0); });
    }

  private:
    void Attach(const Reply& info) override {
        State();
        for (const Reply& own : info["instruments"].Items()) {
            if (own["kind"].Text() == "focus_lock" && own["axis"].Text() == part_)
                instrument_ = own["name"].Text();
        }
        const std::vector<std::string> names = {"off", "searching", "locked", "lost"};
        AddProperty(
            "Status", [this, names] { return names.at(static_cast<size_t>(State())); }, nullptr);
    }

    int32_t State() const { return rig_.Read<int32_t>(leadscrew_lock_state, part_); }

    int32_t StateOrLost() {
        int32_t state = LEADSCREW_LOCK_LOST;
        Try([&] { state = State(); });
        return state;
    }

    // A lock must not chase a sample that is still on its way, or hold one that is not meant.
    void Switch(bool on) {
        if (on) moves_->RequireArrivals();
        moves_->ForgetArrival();
        rig_.Do(on ? leadscrew_lock : leadscrew_unlock, part_);
    }

    int Get(const char* setting, double& value) {
        return Try([&] { rig_.Do(leadscrew_get_number, instrument_ + "." + setting, "", &value); });
    }

    std::string instrument_;
};

// A controller's settings as properties, or with "Instrument-NAME" just one instrument's. They are
// devices of their own because the core reads every property whenever it refreshes.
class Settings : public Peripheral<CGenericBase<Settings>> {
  public:
    Settings(const std::string& name, bool isInstrument)
        : Peripheral(name), isInstrument_(isInstrument) {
        AddOption("Force", "no", {"no", "yes"});
    }

  private:
    void Attach(const Reply& info) override {
        const Reply own = info[isInstrument_ ? "instruments" : "controllers"].Named(part_);
        const std::string controller = isInstrument_ ? own["controller"].Text() : part_;
        const std::string quoted = Replaced(Replaced(controller, '\\', "\\\\"), '"', "\\\"");
        const Reply all = Reply::Of(rig_, "settings", "{\"controller\": \"" + quoted + "\"}");
        if (isInstrument_) {
            for (const Reply& name : own["settings"].Items()) {
                Add(name.Text(), controller, all.Named(own["prefix"].Text() + name.Text()));
            }
        } else {
            for (const Reply& setting : all.Items())
                Add(setting["name"].Text(), controller, setting);
        }
    }

    void Add(const std::string& property, const std::string& controller, const Reply& setting) {
        const std::string name = controller + "." + setting["name"].Text();
        // A bare number is in the unit that the property shows, whatever the rig file's is.
        const std::string unit = setting["unit"].IsNull() ? "" : setting["unit"].Text();
        const Setter set = [this, name, unit](const std::string& value) {
            const bool isBare = value.find_first_not_of("+-.0123456789eE ") == value.npos;
            moves_->ForgetArrival();
            rig_.Do(leadscrew_set, name, isBare ? value + unit : value,
                    Option("Force") == "yes" ? 1 : 0);
        };
        std::vector<std::string> choices;
        for (const Reply& choice : setting["choices"].Items()) choices.push_back(choice.Text());
        const auto get = [this, name] { return rig_.Text(leadscrew_get, name); };
        AddProperty(WithoutCommas(property), get, setting["writable"].Number() != 0 ? set : nullptr,
                    choices);
    }

    const bool isInstrument_;
};
