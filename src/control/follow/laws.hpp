#pragma once

#include <array>

#include "control/follow/law.hpp"

namespace parvis {

struct NamedLaw {
  const char* name;
  LawMaker make;
};

/// The first is the default. Runs record Inputs::law as an index into this, so add only at the end.
inline constexpr std::array<NamedLaw, 4> kLaws{{
    {"predictive", make_predictive_law},
    {"csm-velocity", make_csm_velocity_law},
    {"csm-position", make_csm_position_law},
    {"look-and-move", make_look_and_move_law},
}};

}  // namespace parvis
