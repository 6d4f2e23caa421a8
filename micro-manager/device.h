// What the hub and its peripherals share.

#pragma once

#include "DeviceBase.h"
#include "moves.h"

template <class Base>
class Device : public Base {
  public:
    explicit Device(std::string name) : name_(std::move(name)) {}

    void GetName(char* name) const override {
        CDeviceUtils::CopyLimitedString(name, name_.c_str());
    }

  protected:
    using Getter = std::function<std::string()>;
    using Setter = std::function<void(const std::string&)>;

    // No exception may reach the core.
    int Try(const std::function<void()>& body) {
        int code = DEVICE_OK;
        try {
            body();
        } catch (const std::exception& error) {
            const auto* failure = dynamic_cast<const Failure*>(&error);
            code = kFirstError + (failure ? failure->status : LEADSCREW_INTERNAL);
            this->SetErrorText(code, error.what());
        }
        std::string warning;
        while (Fetch(warning, leadscrew_next_warning) == LEADSCREW_OK && !warning.empty()) {
            this->LogMessage("warning: " + warning);
        }
        return code;
    }

    // With no setter it is read-only. The library reads numbers from text, since the core would
    // make 0 of a mistyped one.
    void AddProperty(const std::string& name, Getter get, Setter set,
                     const std::vector<std::string>& choices = {},
                     MM::PropertyType type = MM::String) {
        auto* act =
            new MM::ActionLambda([this, get, set](MM::PropertyBase* own, MM::ActionType action) {
                std::string value;
                own->Get(value);
                return Try([&] {
                    if (action == MM::BeforeGet) own->Set(WithoutCommas(get()).c_str());
                    if (action == MM::AfterSet) set(WithCommas(value));
                });
            });
        this->CreateProperty(name.c_str(), "", type, !set, act);
        for (const auto& choice : choices) this->AddAllowedValue(name.c_str(), choice.c_str());
    }

    // A property that is set before initialising, and so is saved in a configuration.
    void AddOption(const char* name, const char* value,
                   const std::vector<const char*>& choices = {}) {
        this->CreateStringProperty(name, value, false, nullptr, true);
        for (const char* choice : choices) this->AddAllowedValue(name, choice);
    }

    std::string Option(const char* name) const {
        char value[MM::MaxStrLength] = "";
        this->GetProperty(name, value);
        return value;
    }

    Rig rig_;
    std::shared_ptr<Moves> moves_;

  private:
    // Above the core's own codes.
    static constexpr int kFirstError = 10000;
    const std::string name_;
};

class Hub : public Device<HubBase<Hub>> {
  public:
    static constexpr const char* kName = "LeadscrewHub";

    Hub() : Device(kName) { AddOption("Rig", ""); }
    ~Hub() override {
        rig_.Close();
        ClearInstalledDevices();
    }

    int Initialize() override;
    int DetectInstalledDevices() override;
    bool Busy() override { return false; }

    int Shutdown() override {
        return Try([&] { rig_.Close(); });
    }

    void Share(Rig& rig, std::shared_ptr<Moves>& moves) const {
        rig = rig_;
        moves = moves_;
    }
};

// A device that is named after its kind and its part of the rig, as in "Shutter-lamp".
template <class Base>
class Peripheral : public Device<Base> {
  public:
    explicit Peripheral(const std::string& name)
        : Device<Base>(name), part_(WithCommas(name.substr(name.find('-') + 1))) {}

    int Initialize() override {
        return this->Try([&] {
            if (const auto* hub = this->template AssignToHub<Hub>())
                hub->Share(this->rig_, this->moves_);
            if (!this->moves_) {
                throw Failure(LEADSCREW_INVALID, "load and initialise a LeadscrewHub first");
            }
            Attach(Reply::Of(this->rig_, "rig"));
        });
    }

    int Shutdown() override {
        if (this->moves_) this->moves_->Forget(Key());
        return DEVICE_OK;
    }

    bool Busy() override { return this->moves_ && this->moves_->Busy(Key()); }

  protected:
    // Finds the part in the rig's description, and adds its properties.
    virtual void Attach(const Reply& info) = 0;

    void Start(const Moves::Order& order) {
        const auto log = [this](const Failure& failure) { this->LogMessage(failure.what()); };
        this->moves_->Start(Key(), order, log);
    }

    const void* Key() const { return this; }

    const std::string part_;
};
