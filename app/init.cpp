#include <fmt/core.h>

#include "cell/load/fit_cell.hpp"
#include "cell/settings/presets.hpp"
#include "command.hpp"
#include "core/text.hpp"
#include "parvis/core/error.hpp"

namespace parvis::app {
namespace {

// A preset's first line is a comment that says what it is.
Reply list_presets() {
  Reply reply;
  for (const std::string& name : preset_names()) {
    const std::string_view text = *preset_text(name);
    const std::string_view summary = trim(text.substr(1, text.find('\n')));
    reply.text += fmt::format("{:<16}{}\n", name, summary);
    reply.json["presets"].push_back({{"name", name}, {"summary", summary}});
  }
  return reply;
}

class Init final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.optional("PRESET", preset_, "The preset to start from; without it they are listed");
    arguments.optional("FILE", file_, "The file to write; by default PRESET.toml");
    arguments.overrides(overrides_);
    arguments.force(overwrite_);
  }

  Reply run(JobMonitor& /*console*/) override {
    if (!preset_) return list_presets();
    const auto text = preset_text(*preset_);
    if (!text) {
      throw InputError(
          fmt::format("no preset '{}'; {}", *preset_, suggest(*preset_, preset_names())));
    }
    const std::string file = file_.value_or(*preset_ + ".toml");
    const Settings preset = Settings::parse(std::string(*text), *preset_);
    write_file(file, fit_cell(preset, overrides_, std::filesystem::path(file).parent_path()).text(),
               overwrite_);
    return {fmt::format("Wrote {}. Edit it, then try: parvis run {}", file, file),
            {{"file", file}}};
  }

 private:
  std::optional<std::string> preset_;
  std::optional<std::string> file_;
  std::vector<std::string> overrides_;
  Overwrite overwrite_ = Overwrite::kRefuse;
};

const Registered<Init> kInit({"init", "Write a commented cell file, or list the presets",
                              "parvis init delta-pick my.toml --set robot.forearm_mm=315"});

}  // namespace
}  // namespace parvis::app
