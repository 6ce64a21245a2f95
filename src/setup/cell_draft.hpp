#pragma once

#include <filesystem>
#include <functional>
#include <mutex>

#include "cell/config/cell_editor.hpp"
#include "cell/model/cell.hpp"

namespace parvis {

/// The cell file that is being set up. It is valid after every edit, and is read afresh each time,
/// so that its owner may edit it meanwhile. Any thread may use it.
class CellDraft {
 public:
  /// `cell` is a file, which need not exist yet, or a preset to start a new file from. Without it
  /// the file gets a free name. Throws InputError if an existing one is no valid cell.
  explicit CellDraft(const std::optional<std::string>& cell);

  [[nodiscard]] const std::filesystem::path& file() const { return file_; }
  [[nodiscard]] bool exists() const;

  /// Each caller gets a Cell of its own. Throws InputError.
  [[nodiscard]] Cell read(const std::vector<std::string>& overrides = {}) const;
  [[nodiscard]] Settings settings() const;

  /// These two throw InputError, and change nothing, unless the result is a valid cell that
  /// `accept` does not throw for either.
  void edit(const std::function<void(CellEditor&)>& change,
            const std::function<void(const Cell&)>& accept = {});
  void replace(const std::string& text, const std::function<void(const Cell&)>& accept = {});

 private:
  std::filesystem::path file_;
  std::recursive_mutex mutex_;
};

/// STEM + `ending`, or with a number after the stem if that exists.
[[nodiscard]] std::filesystem::path free_name(const std::filesystem::path& stem,
                                              const std::string& ending);

}  // namespace parvis
