// The C library, with exceptions in place of statuses.

#pragma once

#include <stdexcept>
#include <string>
#include <vector>

#include "leadscrew.h"

struct Failure : std::runtime_error {
    Failure(int32_t code, const std::string& text) : std::runtime_error(text), status(code) {}
    int32_t status;
};

inline std::string Replaced(std::string text, char from, const std::string& to) {
    for (size_t at = text.find(from); at != text.npos; at = text.find(from, at + to.size())) {
        text.replace(at, 1, to);
    }
    return text;
}

// Commas separate the fields of a configuration file, so the core forbids them in names and values.
inline std::string WithoutCommas(const std::string& text) { return Replaced(text, ',', ";"); }
inline std::string WithCommas(const std::string& text) { return Replaced(text, ';', ","); }

// Calls `give(text, size, needed)` until the text fits, and returns its status.
template <class Give>
int32_t Fetch(std::string& text, Give give) {
    for (int32_t needed = 256;;) {
        std::vector<char> buffer(static_cast<size_t>(needed));
        const int32_t status = give(buffer.data(), needed, &needed);
        text = buffer.data();
        if (status != LEADSCREW_SHORT_BUFFER) return status;
    }
}

// A rig's handle. `rig.Do(leadscrew_select, name, 2)` calls a function with it.
class Rig {
  public:
    void Open(const std::string& source) { Check(leadscrew_open(source.c_str(), &handle_)); }
    void Close() const { leadscrew_close(handle_); }

    template <class Function, class... Arguments>
    void Do(Function function, const Arguments&... arguments) const {
        Check(function(handle_, Plain(arguments)...));
    }

    template <class Value, class Function, class... Arguments>
    Value Read(Function function, const Arguments&... arguments) const {
        Value value{};
        Do(function, arguments..., &value);
        return value;
    }

    template <class Function, class... Arguments>
    std::string Text(Function function, const Arguments&... arguments) const {
        std::string text;
        Check(Fetch(text,
                    [&](auto... out) { return function(handle_, Plain(arguments)..., out...); }));
        return text;
    }

    // Whether the job has succeeded. It is false while the job goes on.
    bool Wait(int32_t job, double seconds) const {
        const int32_t status = leadscrew_wait(handle_, job, seconds);
        if (status != LEADSCREW_STILL_RUNNING) Check(status);
        return status == LEADSCREW_OK;
    }

  private:
    template <class Value>
    static const Value& Plain(const Value& value) {
        return value;
    }
    static const char* Plain(const std::string& text) { return text.c_str(); }

    void Check(int32_t status) const {
        if (status == LEADSCREW_OK) return;
        std::string text;
        Fetch(text, [&](auto... out) { return leadscrew_error_text(handle_, status, out...); });
        throw Failure(status, text);
    }

    int32_t handle_ = 0;
};

// A part of a job's reply.
struct Reply {
    Rig rig;
    int32_t job;
    std::string path;

    static Reply Of(const Rig& rig, const char* call, const std::string& params = "") {
        return {rig, rig.Read<int32_t>(leadscrew_call, call, params), ""};
    }

    Reply operator[](const std::string& key) const {
        return {rig, job, path + "/" + Replaced(Replaced(key, '~', "~0"), '/', "~1")};
    }

    std::string Text() const { return rig.Text(leadscrew_reply, job, path); }
    double Number() const { return rig.Read<double>(leadscrew_reply_number, job, path); }
    bool IsNull() const { return Text() == "null"; }

    std::vector<Reply> Items() const {
        std::vector<Reply> items;
        for (int index = 0; index < Number(); index++)
            items.push_back((*this)[std::to_string(index)]);
        return items;
    }

    // The item of this list that has a name.
    Reply Named(const std::string& name) const {
        std::string known;
        for (const Reply& item : Items()) {
            if (item["name"].Text() == name) return item;
            known += " " + item["name"].Text();
        }
        const std::string kind = path.substr(path.rfind('/') + 1);
        throw Failure(LEADSCREW_INVALID,
                      "`" + name + "` is not among the rig's " + kind + ":" + known);
    }
};
