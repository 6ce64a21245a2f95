#include <fmt/core.h>

#include <fcntl.h>
#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <iostream>
#include <map>

#include "cell/run/run.hpp"
#include "command.hpp"
#include "console.hpp"
#include "core/text.hpp"
#include "core/warning_log.hpp"
#include "outline.hpp"
#include "parvis/core/error.hpp"

namespace parvis::app {
namespace {

struct Entry {
  CommandInfo info;
  std::unique_ptr<Command> command;
  CLI::App* parser = nullptr;
};

std::map<std::string, Entry>& commands() {
  static std::map<std::string, Entry> by_name;
  return by_name;
}

CLI::App& group(CLI::App& program, const std::string& name) {
  static const std::map<std::string, std::string> kSummaries{
      {"calibrate", "Calibrate hand-eye, intrinsics, kinematics, latency or noise"},
      {"camera", "Read and convert lens calibration files"},
      {"robot", "Kinematics, reach and torques"}};
  for (CLI::App* existing : program.get_subcommands({})) {
    if (existing->get_name() == name) return *existing;
  }
  return *program.add_subcommand(name, kSummaries.at(name))->require_subcommand(1)->footer("");
}

void declare_commands(CLI::App& program) {
  for (auto& [name, entry] : commands()) {
    const auto words = split(name, ' ');
    CLI::App& parent = words.size() > 1 ? group(program, std::string(words.front())) : program;
    entry.parser = parent.add_subcommand(std::string(words.back()), entry.info.summary);
    entry.parser->footer(fmt::format("Example:\n  {}", entry.info.example));
    Arguments arguments(*entry.parser);
    entry.command->declare(arguments);
    entry.parser->add_flag("--json")->description("Print one JSON object instead of text");
  }
}

// CLI11's own message, or a better one for a misspelt command or option.
std::string explain(const CLI::App& program, const CLI::ParseError& error) {
  const CLI::App* reached = &program;
  std::string path = "parvis";
  while (!reached->get_subcommands().empty()) {
    reached = reached->get_subcommands().front();
    path += " " + reached->get_name();
  }
  std::vector<std::string> names;
  for (const CLI::App* child : reached->get_subcommands({})) names.push_back(child->get_name());
  const std::vector<std::string> extra = reached->remaining();
  if (!names.empty() && !extra.empty() && !extra.front().starts_with('-')) {
    return fmt::format("no command '{}'; {}", extra.front(), suggest(extra.front(), names));
  }
  if (!extra.empty() && extra.front().starts_with("--")) {
    names.clear();
    for (const CLI::Option* option : reached->get_options()) {
      if (!option->get_lnames().empty()) names.push_back("--" + option->get_lnames().front());
    }
    return fmt::format("no option {}; {}", extra.front(), suggest(extra.front(), names));
  }
  return fmt::format("{}; see '{} --help'", error.what(), path);
}

Reply failure(ExitStatus status, const std::string& message) {
  const std::string_view name = name_of(static_cast<RunEnd>(status));
  return {
      "", {{"status", name}, {"message", message}, {"warnings", Json::array()}}, status, message};
}

Reply reply_of(Command& command, JobMonitor& monitor) {
  try {
    return command.run(monitor);
  } catch (const InputError& error) {
    return failure(ExitStatus::kBadInput, error.what());
  } catch (const DeviceError& error) {
    return failure(ExitStatus::kStopped, error.what());
  } catch (const std::exception& error) {
    return failure(ExitStatus::kJobFailed, error.what());
  }
}

Reply run(Command& command) {
  Console console;
  WarningLog log(console);
  Reply reply = reply_of(command, log);
  Json& warnings = reply.json["warnings"];
  if (warnings.is_null()) warnings = Json::array();
  for (const std::string& warning : log.warnings()) {
    if (std::count(warnings.begin(), warnings.end(), warning) == 0) warnings.push_back(warning);
  }
  return reply;
}

// Otherwise the next file to be opened, such as a run's log, would become standard error.
void reserve_standard_streams() {
  for (int stream = 0; stream <= 2; ++stream) {
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", O_RDWR);  // takes the lowest free number
  }
}

int show(const Reply& reply, bool as_json) {
  if (!reply.problem.empty()) std::cerr << "error: " << reply.problem << '\n';
  if (as_json) {
    std::cout << reply.json.dump(2, ' ', false, Json::error_handler_t::replace) << '\n';
  } else if (!reply.text.empty()) {
    std::cout << reply.text << (reply.text.ends_with('\n') ? "" : "\n");
  }
  return static_cast<int>(reply.status);
}

// As CLI11 wants them. It would take "-.5" for an option.
std::vector<std::string> reversed_words(int argc, char** argv) {
  std::vector<std::string> words(std::reverse_iterator(argv + argc),
                                 std::reverse_iterator(argv + 1));
  for (std::string& word : words) {
    if (word.starts_with("-.") && parse_number(word)) word.insert(1, "0");
  }
  return words;
}

int run_program(int argc, char** argv) {
  reserve_standard_streams();
  CLI::App program("Pick and place, conveyor tracking and visual servoing for parallel robots.",
                   "parvis");
  program.set_version_flag("--version", "parvis " PARVIS_VERSION);
  program.footer("Example:\n  parvis run delta-lab");
  declare_commands(program);
  program.require_subcommand(1);
  if (argc == 1) {
    std::cerr << program.help();
    return static_cast<int>(ExitStatus::kBadInput);
  }

  // Known before parsing, so that a usage error can answer in JSON too.
  const bool as_json = std::find(argv, argv + argc, std::string_view("--json")) != argv + argc;
  try {
    program.parse(reversed_words(argc, argv));
  } catch (const CLI::Success& help) {
    return program.exit(help);
  } catch (const CLI::ParseError& error) {
    return show(failure(ExitStatus::kBadInput, explain(program, error)), as_json);
  }
  const auto chosen = std::ranges::find_if(
      commands(), [](const auto& named) { return named.second.parser->parsed(); });
  return show(run(*chosen->second.command), as_json);
}

}  // namespace

void add_command(const CommandInfo& info, std::unique_ptr<Command> command) {
  commands().emplace(info.name, Entry{info, std::move(command)});
}

std::vector<CommandOutline> outline_commands() {
  std::vector<CommandOutline> outlines;
  for (const auto& [name, entry] : commands()) {
    auto& outline =
        outlines.emplace_back(CommandOutline{name, entry.info.summary, entry.info.example});
    for (const CLI::Option* option : entry.parser->get_options()) {
      std::vector<std::string> names;
      for (const std::string& letter : option->get_snames()) names.push_back("-" + letter);
      for (const std::string& word : option->get_lnames()) names.push_back("--" + word);
      const bool takes_value = !names.empty() && option->get_items_expected_max() > 0;
      if (names.empty()) names.push_back(option->get_name());
      outline.options.push_back({names, takes_value, option->get_description()});
    }
  }
  return outlines;
}

const char* program_version() { return PARVIS_VERSION; }

}  // namespace parvis::app

int main(int argc, char** argv) { return parvis::app::run_program(argc, argv); }
