#pragma once

#include <string>
#include <vector>

namespace parvis::app {

/// One command as its --help has it.
struct CommandOutline {
  struct Option {
    std::vector<std::string> names;  ///< "-o" and "--out"; or "CELL" alone.
    bool takes_value = false;
    std::string help;
  };

  std::string name;
  std::string summary;
  std::string example;
  std::vector<Option> options{};
};

[[nodiscard]] std::vector<CommandOutline> outline_commands();
[[nodiscard]] const char* program_version();

}  // namespace parvis::app
