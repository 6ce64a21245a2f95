#include "cell/config/board_config.hpp"

#include <fmt/core.h>

#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

MarkerDictionary read_dictionary(const Section& section) {
  std::string name = section.text("dictionary", "4x4_50");
  if (name.find_first_of("./") != std::string::npos) name = section.path("dictionary").string();
  try {
    return MarkerDictionary(name);
  } catch (const InputError& error) {
    section.fail("dictionary", error.what());
  }
}

int end_id(const MarkerGrid& grid) { return grid.first_id + grid.columns * grid.rows; }

}  // namespace

std::vector<BoardConfig> read_boards(const Section& root) {
  std::vector<BoardConfig> boards;
  for (const std::string name : {"platform", "base"}) {
    if (!root.section("boards").has(name)) continue;
    const Section section = root.section("boards").section(name);
    const std::vector<double> size = section.numbers("size", 2, {1, 32});
    const MarkerGrid grid{static_cast<int>(size[0]), static_cast<int>(size[1]),
                          section.number("marker_mm", {2, 1000}) * kMm,
                          section.number("gap_mm", {0.5, 1000}) * kMm,
                          section.integer("first_id", {0, 10000}, 0)};
    if (grid.columns != size[0] || grid.rows != size[1] || grid.columns * grid.rows > 32) {
      section.fail("size", "needs whole numbers of columns and rows, and at most 32 markers");
    }
    const MarkerDictionary dictionary = read_dictionary(section);
    if (end_id(grid) > dictionary.marker_count()) {
      section.fail("first_id",
                   fmt::format("the board's markers run to {}, but {} ends at {}", end_id(grid) - 1,
                               dictionary.name(), dictionary.marker_count() - 1));
    }
    if (!boards.empty() && grid.first_id < end_id(boards[0].grid) &&
        boards[0].grid.first_id < end_id(grid)) {
      section.fail("first_id",
                   fmt::format("the two boards share marker numbers; start this one at {}",
                               end_id(boards[0].grid)));
    }
    boards.push_back({name, name == "platform", dictionary, grid});
  }
  return boards;
}

}  // namespace parvis
