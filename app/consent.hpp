#pragma once

#include <unistd.h>

#include <iostream>

#include "arguments.hpp"
#include "cell/io/open_cell_io.hpp"
#include "console.hpp"
#include "core/text.hpp"

namespace parvis::app {

/// For a command that may move a real robot: adds --yes, and without it asks on a terminal.
inline void declare_consent(Arguments& arguments, CellIoOptions& options) {
  arguments.flag("-y,--yes", options.consented, "Move a real robot without asking");
  options.ask = [](const std::string& question) {
    if (isatty(STDIN_FILENO) == 0) return false;
    finish_saying();
    std::cerr << question << " [y/N] ";
    std::string line;
    std::getline(std::cin, line);
    const std::string answer = lower_case(trim(line));
    return answer == "y" || answer == "yes";
  };
}

}  // namespace parvis::app
