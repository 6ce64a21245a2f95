#include <fmt/format.h>

#include <map>
#include <set>

#include "cell/settings/presets.hpp"
#include "command.hpp"
#include "core/text.hpp"
#include "outline.hpp"
#include "parvis/core/error.hpp"

namespace parvis::app {
namespace {

std::string roff(std::string_view text) {
  std::string escaped = "\\&";
  for (const char c : text) {
    if (c == '\\') {
      escaped += "\\e";
    } else if (c == '-') {
      escaped += "\\-";
    } else {
      escaped += c == '\n' ? std::string("\n\\&") : std::string(1, c);
    }
  }
  return escaped;
}

std::string man_page() {
  std::string page =
      fmt::format(R"('\" -*- coding: UTF-8 -*-
.TH PARVIS 1 "" "parvis {}"
.SH NAME
parvis \- make a parallel robot follow, pick and catch what its cameras see
.SH SYNOPSIS
.B parvis
.I COMMAND
.RI [ ARGUMENT ]...
.SH DESCRIPTION
A cell file describes a robot, its drive, cameras and task. The same file runs on the built-in
simulator and on hardware. CELL is such a file, or one of the presets: {}.
.PP
Every command takes \fB\-\-help\fR, and \fB\-\-json\fR, which prints one JSON object instead of text.
.SH COMMANDS
)",
                  program_version(), roff(fmt::format("{}", fmt::join(preset_names(), ", "))));
  for (const CommandOutline& command : outline_commands()) {
    page += fmt::format(".SS {}\n{}.\n", command.name, roff(command.summary));
    for (const auto& option : command.options) {
      if (option.names.back() == "--help" || option.names.back() == "--json") continue;
      page += fmt::format(".TP\n\\fB{}\\fR{}\n{}\n",
                          roff(fmt::format("{}", fmt::join(option.names, ", "))),
                          option.takes_value ? " \\fIVALUE\\fR" : "", roff(option.help));
    }
    page += fmt::format(".PP\n.EX\n{}\n.EE\n", roff(command.example));
  }
  return page + R"(.SH EXIT STATUS
0 done; 1 the job failed; 2 bad usage or input; 3 device fault or safety stop.
.SH SEE ALSO
The manual, in share/doc/parvis beside this installation. Read safety.md before a real robot moves.
)";
}

std::string bash_completion() {
  // What may follow the first words: a group's commands, or a command's options.
  std::map<std::string, std::set<std::string>> follows{{"", {"--help", "--version"}}};
  std::set<std::string> take_cell;
  for (const CommandOutline& command : outline_commands()) {
    const auto words = split(command.name, ' ');
    follows[""].emplace(words.front());
    if (words.size() > 1) follows[std::string(words.front())].emplace(words.back());
    for (const auto& option : command.options) {
      const std::string& name = option.names.back();
      if (name.starts_with('-')) follows[command.name].insert(name);
      if (name == "CELL" || name == "PRESET") take_cell.insert(command.name);
    }
  }
  std::string script = R"(_parvis() {
  local -A follows=(
)";
  for (const auto& [words, next] : follows) {
    script += fmt::format("    ['parvis{}{}']='{}'\n", words.empty() ? "" : " ", words,
                          fmt::join(next, " "));
  }
  return script + fmt::format(R"sh(  )
  local word=${{COMP_WORDS[COMP_CWORD]}} command=parvis i=1
  while ((i < COMP_CWORD)) && [[ ${{follows["$command ${{COMP_WORDS[i]}}"]}} ]]; do
    command+=" ${{COMP_WORDS[i++]}}"
  done
  if [[ $word == -* || ${{follows[$command]}} == *' '[a-z]* ]]; then
    COMPREPLY=($(compgen -W "${{follows[$command]}}" -- "$word"))
  elif ((i == COMP_CWORD)) && [[ '|{}|' == *"|${{command#parvis }}|"* ]]; then
    compopt -o filenames 2>/dev/null
    mapfile -t COMPREPLY < <(compgen -f -W '{}' -- "$word")
  fi
}}
complete -o default -F _parvis parvis
)sh",
                              fmt::join(take_cell, "|"), fmt::join(preset_names(), " "));
}

class Generate final : public Command {
 public:
  void declare(Arguments& arguments) override { arguments.required("WHAT", what_, "man, or bash"); }

  Reply run(JobMonitor& /*console*/) override {
    if (what_ != "man" && what_ != "bash") {
      throw InputError(
          fmt::format("cannot generate '{}'; {}", what_, suggest(what_, {"man", "bash"})));
    }
    const std::string text = what_ == "man" ? man_page() : bash_completion();
    return {text, {{"text", text}}};
  }

 private:
  std::string what_;
};

const Registered<Generate> kGenerate({"generate", "Print the man page, or the shell's completion",
                                      "source <(parvis generate bash)"});

}  // namespace
}  // namespace parvis::app
