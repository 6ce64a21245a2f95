#include <fmt/format.h>
#include <gmock/gmock.h>

#include <set>

#include "cell/load/read_cell.hpp"
#include "cell/model/cell.hpp"
#include "cell/settings/presets.hpp"
#include "core/text.hpp"
#include "devices/types/drive_types.hpp"
#include "parvis/core/error.hpp"
#include "support/paths.hpp"

namespace parvis {
namespace {

namespace fs = std::filesystem;
using testing::IsEmpty;
using KeySet = std::set<std::string>;

// Each stretch of `text` between `open` and `close`.
std::vector<std::string> all_between(std::string_view text, std::string_view open,
                                     std::string_view close) {
  std::vector<std::string> found;
  for (std::size_t at = text.find(open); at != std::string_view::npos; at = text.find(open, at)) {
    at += open.size();
    const std::size_t end = text.find(close, at);
    if (end == std::string_view::npos) break;
    found.emplace_back(text.substr(at, end - at));
    at = end + close.size();
  }
  return found;
}

std::string last_part(const std::string& key) { return key.substr(key.rfind('.') + 1); }

// A key in a table's first column belongs to the tables that its chapter's heading names.
KeySet documented_keys() {
  KeySet keys{"format"};
  std::vector<std::string> tables;
  const std::string page = test::slurp(test::source_dir() / "docs/cell-file.md");
  for (const std::string_view line : split(page, '\n')) {
    if (line.starts_with("## ")) tables = all_between(line, "`[", "]`");
    if (!line.starts_with("| `")) continue;
    for (const std::string& key : all_between(line.substr(0, line.find('|', 1)), "`", "`")) {
      const auto in_full = [&](const std::string& table) { return key.starts_with(table + "."); };
      if (std::ranges::any_of(tables, in_full)) {
        keys.insert(key);
      } else {
        for (std::string table : tables) keys.insert(table.append(".").append(key));
      }
    }
  }
  return keys;
}

// As the manual calls a table whose name the user chooses.
std::string generic(std::string table) {
  if (table.starts_with("sim.wrist.")) table.replace(0, 9, "sim.drive");
  for (const auto& [group, name] : {std::pair<std::string, std::string>{"robots.", "robot"},
                                    {"drives.", "drive"},
                                    {"cameras.", "cameras.NAME"},
                                    {"task.bins.", "task.bins.NAME"},
                                    {"sim.part_hsv.", "sim.part_hsv.NAME"},
                                    {"sim.bin_mm.", "sim.bin_mm.NAME"},

                                    {"sim.cameras.", "sim.cameras.NAME"}}) {
    if (table.starts_with(group)) table.replace(0, table.find('.', group.size()), name);
  }
  return table;
}

// The refusal of an unknown key lists all that its table takes.
void add_accepted_keys(const std::string& preset, std::vector<std::string> settings, KeySet& keys) {
  const test::TempDir folder;
  read_cell(Settings::load(preset, settings)).settings.save_resolved(folder.path());
  settings.emplace_back();
  for (const std::string& table : all_between(test::slurp(folder / "cell.toml"), "\n[", "]\n")) {
    settings.back() = table + ".qqqqqqqqqqqq=1";
    try {
      (void)read_cell(Settings::load(preset, settings));
      ADD_FAILURE() << preset << " takes any key in " << table;
    } catch (const InputError& error) {
      const std::string message = error.what() + std::string("\n");
      for (const std::string& list : all_between(message, "unknown key; use one of ", "\n")) {
        for (const std::string_view key : split(list, ',')) {
          keys.insert(generic(table + "." + std::string(trim(key))));
        }
      }
    }
  }
}

KeySet accepted_keys() {
  KeySet keys{"format"};
  for (const std::string& preset : preset_names()) add_accepted_keys(preset, {}, keys);
  for (const DriveType& type : drive_types()) {
    if (type.source != DriveSource::kDevice) continue;
    add_accepted_keys("delta-video", {fmt::format("drive.type={}", type.name)}, keys);
  }
  add_accepted_keys("rrr-lab", {"task.type=path"}, keys);
  return keys;
}

std::string cell_layer_sources() {
  std::string sources;
  for (const auto& entry : fs::recursive_directory_iterator(test::source_dir() / "src/cell")) {
    if (entry.is_regular_file()) sources += test::slurp(entry);
  }
  return sources;
}

TEST(Manual, HasEveryKeyOfTheCellFileAndNoOther) {
  const KeySet documented = documented_keys();
  const KeySet accepted = accepted_keys();
  ASSERT_GT(accepted.size(), 200);
  const std::string sources = cell_layer_sources();

  std::vector<std::string> missing;
  for (const std::string& key : accepted) {
    const auto within = documented.lower_bound(key + ".");
    const bool is_table = within != documented.end() && within->starts_with(key + ".");
    if (!documented.contains(key) && !is_table) missing.push_back(key);
  }
  // Keys that no preset comes near.
  KeySet names;
  for (const std::string& key : documented) names.insert(last_part(key));
  for (const char* getter : {".number(\"", ".numbers(\"", ".integer(\"", ".flag(\"", ".choice(\"",
                             ".each(\"", ".rows(\"", ".texts(\"", ".kept_file(\""}) {
    for (const std::string& name : all_between(sources, getter, "\"")) {
      if (!names.contains(name)) missing.push_back(name);
    }
  }
  EXPECT_THAT(missing, IsEmpty()) << fmt::format("{}", fmt::join(missing, "\n"));

  std::vector<std::string> stale;
  for (const std::string& key : documented) {
    const bool in_code = sources.find('"' + last_part(key) + '"') != std::string::npos;
    if (!accepted.contains(key) && !in_code) stale.push_back(key);
  }
  EXPECT_THAT(stale, IsEmpty());
}

KeySet anchors_of(const fs::path& page) {
  KeySet anchors;
  const std::string text = test::slurp(page);
  for (const std::string_view line : split(text, '\n')) {
    if (!line.starts_with('#')) continue;
    std::string anchor;
    for (const char c : lower_case(line.substr(line.find(' ') + 1))) {
      if (c == ' ') anchor += '-';
      if (c == '-' || c == '_' || std::isalnum(static_cast<unsigned char>(c)) != 0) anchor += c;
    }
    anchors.insert(anchor);
  }
  return anchors;
}

TEST(Manual, EveryLinkLeadsSomewhere) {
  std::vector<fs::path> pages{test::source_dir() / "README.md"};
  for (const auto& entry : fs::directory_iterator(test::source_dir() / "docs")) {
    if (entry.path().extension() == ".md") pages.push_back(entry);
  }
  ASSERT_GT(pages.size(), 9);
  for (const fs::path& page : pages) {
    for (const std::string& link : all_between(test::slurp(page), "](", ")")) {
      if (link.starts_with("http")) continue;
      const std::size_t hash = link.find('#');
      const fs::path target = hash == 0 ? page : page.parent_path() / link.substr(0, hash);
      const bool found = fs::exists(target) && (hash == std::string::npos ||
                                                anchors_of(target).contains(link.substr(hash + 1)));
      EXPECT_TRUE(found) << page.filename() << " links to " << link;
    }
  }
}

}  // namespace
}  // namespace parvis
