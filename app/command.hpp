#pragma once

#include <memory>
#include <nlohmann/json.hpp>
#include <string>

#include "arguments.hpp"
#include "core/job_monitor.hpp"

namespace parvis::app {

using Json = nlohmann::ordered_json;

enum class ExitStatus { kDone = 0, kJobFailed = 1, kBadInput = 2, kStopped = 3 };

/// What a command has to say, in both forms; --json chooses. To fail without a result, throw
/// JobError, InputError or DeviceError.
struct Reply {
  std::string text;
  Json json = Json::object();
  ExitStatus status = ExitStatus::kDone;
  std::string problem{};  ///< What went wrong although there is a result; for standard error.
};

class Command {
 public:
  virtual ~Command() = default;

  /// Binds the command line to members.
  virtual void declare(Arguments& arguments) = 0;
  /// `console` shows progress and warnings on standard error, and knows of Ctrl-C.
  [[nodiscard]] virtual Reply run(JobMonitor& console) = 0;
};

struct CommandInfo {
  const char* name;  ///< "run", or "robot fk" for one of a group.
  const char* summary;
  const char* example;
};

void add_command(const CommandInfo& info, std::unique_ptr<Command> command);

/// A command's file ends with one constant of this type, which puts it in the program.
template <typename Concrete>
struct Registered {
  explicit Registered(const CommandInfo& info) { add_command(info, std::make_unique<Concrete>()); }
};

}  // namespace parvis::app
