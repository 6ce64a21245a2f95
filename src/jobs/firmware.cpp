#include "jobs/firmware.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/embedded.hpp"
#include "core/text.hpp"
#include "parvis/core/error.hpp"

namespace parvis {

std::span<const EmbeddedFile> firmware_files();
std::span<const EmbeddedFile> firmware_board_files();

std::vector<FirmwareBoard> firmware_boards() {
  std::vector<FirmwareBoard> boards;
  for (const auto& [name, content] : firmware_board_files()) {
    // Its first line is a comment that says what it is for.
    boards.push_back({std::filesystem::path(name).stem(),
                      std::string(trim(content.substr(2, content.find('\n') - 2)))});
  }
  return boards;
}

void write_firmware(const std::string& board, const std::filesystem::path& folder,
                    Overwrite overwrite) {
  namespace fs = std::filesystem;
  std::vector<std::string> names;
  for (const FirmwareBoard& known : firmware_boards()) names.push_back(known.name);
  const auto chosen = std::ranges::find(names, lower_case(board));
  if (chosen == names.end())
    throw InputError(fmt::format("no board '{}'; {}", board, suggest(board, names)));

  std::error_code error;
  fs::create_directories(folder, error);
  if (error) throw InputError(fmt::format("{}: {}", folder.string(), error.message()));
  // The IDE wants a sketch to have its folder's name.
  const std::string sketch = fs::canonical(folder).filename().string() + ".ino";
  std::vector<EmbeddedFile> files{
      {"board.c", firmware_board_files()[chosen - names.begin()].content}};
  for (const auto& [name, content] : firmware_files())
    files.push_back({name.ends_with(".ino") ? sketch : name, content});
  for (const EmbeddedFile& file : files) check_writable(folder / file.name, overwrite);
  for (const EmbeddedFile& file : files) write_file(folder / file.name, file.content, overwrite);
}

}  // namespace parvis
