// The device adapter for Micro-Manager: its hub, and the devices that it offers.

#include <fstream>

#include "ModuleInterface.h"
#include "parts.h"
#include "stages.h"

int Hub::Initialize() {
    return Try([&] {
        const std::string source = Option("Rig");
        if (source.empty()) {
            throw Failure(LEADSCREW_INVALID,
                          "set the property Rig to an address, a rig file or a server");
        }
        rig_.Open(std::ifstream(source) ? source : WithCommas(source));
        const bool isServed = source.rfind("http://", 0) == 0;
        moves_ = std::make_shared<Moves>(rig_, Reply::Of(rig_, "rig"), isServed);

        const auto getMode = [this] { return moves_->inBackground ? "background" : "wait"; };
        const auto setMode = [this](const std::string& mode) {
            moves_->inBackground = mode != "wait";
        };
        AddProperty("Moves", getMode, setMode, {"wait", "background"});
        const auto getFailure = [this] {
            const auto failure = moves_->FirstFailure();
            return std::string(failure ? failure->what() : "");
        };
        AddProperty("Failure", getFailure, [this](const std::string&) { moves_->ClearFailures(); });
    });
}

int Hub::DetectInstalledDevices() {
    return Try([&] {
        ClearInstalledDevices();
        const Reply info = Reply::Of(rig_, "rig");
        const auto add = [&](const std::string& kind, const Reply& part) {
            AddInstalledDevice(CreateDevice((kind + WithoutCommas(part["name"].Text())).c_str()));
        };
        const std::vector<Reply> axes = info["axes"].Items();
        const auto isXOrY = [](const Reply& axis) {
            return (axis["name"].Text() == "x" || axis["name"].Text() == "y") &&
                   axis["unit"].Text() == "um";
        };
        const bool hasXY = std::count_if(axes.begin(), axes.end(), isXOrY) == 2;
        if (hasXY) AddInstalledDevice(CreateDevice("XYStage"));
        for (const Reply& axis : axes) {
            if (!hasXY || !isXOrY(axis)) add("Stage-", axis);
            if (!axis["focus_lock"].IsNull()) add("FocusLock-", axis);
        }
        for (const Reply& part : info["selectors"].Items()) add("Selector-", part);
        for (const Reply& part : info["shutters"].Items()) add("Shutter-", part);
        for (const Reply& part : info["instruments"].Items()) {
            if (part["settings"].Number() > 0) add("Instrument-", part);
        }
        for (const Reply& part : info["controllers"].Items()) add("Settings-", part);
    });
}

MODULE_API void InitializeModuleData() {
    RegisterDevice(Hub::kName, MM::HubDevice,
                   "A leadscrew rig: an address, a rig file or a server");
    RegisterDevice("XYStage", MM::XYStageDevice, "Two axes of the hub's rig");
}

MODULE_API MM::Device* CreateDevice(const char* deviceName) {
    const std::string name = deviceName ? deviceName : "";
    const std::string kind = name.substr(0, name.find('-') + 1);
    if (name == Hub::kName) return new Hub();
    if (name == "XYStage") return new XYStage(name);
    if (kind == "Stage-") return new Stage(name);
    if (kind == "FocusLock-") return new FocusLock(name);
    if (kind == "Selector-") return new Selector(name);
    if (kind == "Shutter-") return new Shutter(name);
    if (kind == "Instrument-" || kind == "Settings-")
        return new Settings(name, kind == "Instrument-");
    return nullptr;
}

MODULE_API void DeleteDevice(MM::Device* device) { delete device; }
