#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "core/files.hpp"

namespace parvis {

struct FirmwareBoard {
  std::string name;
  std::string summary;
};

[[nodiscard]] std::vector<FirmwareBoard> firmware_boards();

/// Writes a folder that the Arduino IDE opens and in which `make` builds. Throws InputError, before
/// it has written anything, for an unknown board or a file that may not be replaced.
void write_firmware(const std::string& board, const std::filesystem::path& folder,
                    Overwrite overwrite);

}  // namespace parvis
