#pragma once

#include "cell/model/cell.hpp"
#include "cell/setups/pick_bins.hpp"

namespace parvis {

/// Gives the rig its belt or table, from [sim]. What that leaves open is as the cell has `stated`.
void stage_pick(const Section& sim, const Cell& cell, const PickOptions& stated,
                const BinContents& contents, Rig& rig);

}  // namespace parvis
