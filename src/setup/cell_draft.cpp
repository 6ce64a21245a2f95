#include "setup/cell_draft.hpp"

#include <fmt/format.h>

#include "cell/load/read_cell.hpp"
#include "cell/settings/presets.hpp"
#include "core/files.hpp"
#include "parvis/core/error.hpp"

namespace parvis {

std::filesystem::path free_name(const std::filesystem::path& stem, const std::string& ending) {
  std::filesystem::path path = stem.string() + ending;
  for (int n = 2; exists(path); ++n) path = fmt::format("{}-{}{}", stem.string(), n, ending);
  return path;
}

CellDraft::CellDraft(const std::optional<std::string>& cell)
    : file_(cell.value_or(free_name("cell", ".toml"))) {
  const auto preset = cell && !exists() ? preset_text(*cell) : std::nullopt;
  if (preset) file_ = free_name(*cell, ".toml");
  check_writable(file_, Overwrite::kAllow);
  if (!preset && !exists()) return;
  const Cell given = read_cell(Settings::load(*cell));
  if (given.robots.size() > 1 || given.robots.front().custom()) {
    throw InputError(fmt::format(
        "{}: the set-up page is for one robot, with a drive that Parvis has a driver for", *cell));
  }
  if (preset) replace(std::string(*preset));
}

bool CellDraft::exists() const { return std::filesystem::is_regular_file(file_); }

Settings CellDraft::settings() const {
  if (!exists()) throw InputError("there is no cell yet; begin with the step Robot");
  return Settings::load(file_);
}

Cell CellDraft::read(const std::vector<std::string>& overrides) const {
  return read_cell(settings().with(overrides));
}

void CellDraft::edit(const std::function<void(CellEditor&)>& change,
                     const std::function<void(const Cell&)>& accept) {
  const std::scoped_lock lock(mutex_);
  CellEditor editor(settings(), {}, file_.parent_path());
  change(editor);
  replace(editor.text(), accept);
}

void CellDraft::replace(const std::string& text, const std::function<void(const Cell&)>& accept) {
  const std::scoped_lock lock(mutex_);
  const Cell cell = read_cell(Settings::parse(text, file_, file_.parent_path()));
  if (accept) accept(cell);
  write_file(file_, text, Overwrite::kAllow);
}

}  // namespace parvis
