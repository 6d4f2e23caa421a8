// A move that fails leaves the rig's retracting axis where it is safe. An engine then tries that
// move again, and it succeeds with the sample out of focus.

#pragma once

#include <algorithm>
#include <cmath>
#include <sstream>

#include "rig.h"

class Retraction {
  public:
    using Names = std::vector<std::string>;

    Retraction(const Rig& rig, const Reply& info) : rig_(rig) {
        if (info["retract"].IsNull()) return;
        axis_ = info["retract"]["axis"].Text();
        for (const Reply& name : info["retract"]["before"].Items()) before_.push_back(name.Text());
        const Reply own = info["axes"].Named(axis_);
        unit_ = own["unit"].Text();
        tolerance_ = own["tolerance"].Number();
    }

    bool Exists() const { return !axis_.empty(); }
    bool IsAmong(const Names& axes) const { return std::count(axes.begin(), axes.end(), axis_); }

    // Where a move of `axes` is to bring the axis back to, or NaN if it does not retract for them.
    double Focus(const Names& axes) const {
        const auto one =
            std::find_first_of(axes.begin(), axes.end(), before_.begin(), before_.end());
        return one == axes.end() || IsAmong(axes) ? NAN : Position();
    }

    // What to add to a move's failure. It is empty if the axis is seen to be there.
    std::string Doubt(double focus) const {
        try {
            if (std::isnan(focus) || std::abs(Position() - focus) <= 2 * tolerance_) return "";
        } catch (const Failure&) {
        }
        std::ostringstream text;
        text << "; axis " << axis_ << " was at " << focus << " " << unit_
             << ", and may still be retracted";
        return text.str();
    }

  private:
    double Position() const { return rig_.Read<double>(leadscrew_position, axis_, unit_); }

    const Rig rig_;
    std::string axis_, unit_;
    Names before_;
    double tolerance_ = 0;
};
