#pragma once

#include "cell/model/cell.hpp"

namespace parvis {

enum class CellUse {
  kRun,
  kReplay,  ///< Leaves out [sim], whose files may be gone.
};

/// Throws InputError for a bad or unknown key.
[[nodiscard]] Cell read_cell(const Settings& settings, CellUse use = CellUse::kRun);

}  // namespace parvis
