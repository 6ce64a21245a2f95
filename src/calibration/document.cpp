#include "calibration/document.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <opencv2/core.hpp>

#include "core/files.hpp"
#include "core/text.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

constexpr std::size_t kLimitBytes = 8 << 20;
constexpr int kDeepest = 50;
constexpr std::size_t kMaxValues = 300'000;

YAML::Node from_opencv(const cv::FileNode& node) {
  if (node.isString()) return YAML::Node(node.string());
  if (node.isInt() || node.isReal()) return YAML::Node(fmt::format("{}", node.real()));
  YAML::Node tree;
  for (const cv::FileNode& child : node) {
    if (node.isMap()) {
      tree.force_insert(child.name(), from_opencv(child));
    } else {
      tree.push_back(from_opencv(child));
    }
  }
  return tree;
}

YAML::Node parse_xml(const std::string& text, const std::string& file) {
  const std::size_t root = text.find("<opencv_storage");
  if (root == std::string::npos) {
    throw InputError(fmt::format("{}: is XML, but not OpenCV's: it has no <opencv_storage>", file));
  }
  // OpenCV's parser recurses without a limit.
  int depth = 0;
  for (std::size_t at = root; at != std::string::npos; at = text.find('<', at + 1)) {
    if (text[at + 1] != '!') depth += text[at + 1] == '/' ? -1 : 1;
    if (depth > kDeepest) throw InputError(fmt::format("{}: is nested too deeply", file));
  }
  if (text.find("</opencv_storage>") == std::string::npos) {
    throw InputError(fmt::format("{}: is cut off: </opencv_storage> is missing", file));
  }
  try {
    // The text is UTF-8 by now, whatever its own declaration says; and the lines keep their
    // numbers.
    const std::string lines(std::count(text.data(), text.data() + root, '\n'), '\n');
    const cv::FileStorage storage("<?xml version=\"1.0\"?>" + lines + text.substr(root),
                                  cv::FileStorage::READ | cv::FileStorage::MEMORY);
    return from_opencv(storage.root());
  } catch (const cv::Exception& error) {
    const std::string_view cause = error.func;
    throw InputError(fmt::format("{}: is not valid OpenCV XML: {}", file,
                                 cause.substr(std::min(cause.rfind('('), cause.size()))));
  }
}

bool is_ros_ini(const std::string& text) {
  return std::ranges::any_of(split(text, '\n'), [](std::string_view line) {
    return lower_case(trim(line.substr(0, line.find_first_of("#;")))) == "[image]";
  });
}

// Each entry is a line of words, then lines of numbers. [image] holds for the camera after it.
YAML::Node parse_ini(const std::string& text) {
  YAML::Node cameras(YAML::NodeType::Map);
  YAML::Node image(YAML::NodeType::Map);
  YAML::Node section(YAML::NodeType::Map);
  YAML::Node entry(YAML::NodeType::Sequence);
  for (std::string_view line : split(text, '\n')) {
    line = trim(line.substr(0, line.find_first_of("#;")));
    if (line.empty()) continue;
    if (line.front() == '[') {
      const std::string name(trim(line.substr(1, line.find(']') - 1)));
      if (lower_case(name) == "image") {
        image.reset(YAML::Node(YAML::NodeType::Map));
        section.reset(image);
      } else {
        section.reset(YAML::Clone(image));
        cameras.force_insert(name, section);
      }
      continue;
    }
    const std::size_t numbers = std::min(line.find_first_of("+-.0123456789"), line.size());
    if (numbers > 0) {
      entry.reset(YAML::Node(YAML::NodeType::Sequence));
      section.force_insert(std::string(line.substr(0, numbers)), entry);
    }
    std::string values(line.substr(numbers));
    std::ranges::replace(values, ',', '.');  // only spaces part numbers here
    if (!values.empty()) entry.push_back(values);
  }
  return cameras;
}

// The parser takes hundreds of bytes for each bracket and value, before it looks at any.
void refuse_if_huge(std::string_view text, const std::string& file) {
  std::size_t values = 0;
  int depth = 0;
  for (const char c : text) {
    values += c == ',' || c == '\n' || c == '[' ? 1 : 0;
    depth = std::max(0, depth + (c == '[' || c == '{' ? 1 : 0) - (c == ']' || c == '}' ? 1 : 0));
    if (depth > kDeepest) throw InputError(fmt::format("{}: is nested too deeply", file));
  }

  if (values > kMaxValues) {
    throw InputError(
        fmt::format("{}: has over {} values, more than any lens file", file, kMaxValues));
  }
}

// mrcal keeps a calibration's inputs as Python bytes, b'...', in base 85. That has no quotes, but
// most other signs that mean something in YAML.
std::string without_python_bytes(std::string_view text) {
  std::string kept;
  for (std::size_t at = text.find(" b'"); at != std::string_view::npos; at = text.find(" b'")) {
    const std::size_t end = text.find_first_of("'\n", at + 3);
    if (end == std::string_view::npos) break;
    const bool closed = text[end] == '\'';
    kept.append(text.substr(0, closed ? at : end)).append(closed ? " '" : "");
    text.remove_prefix(end);
  }
  return kept.append(text);
}

// JSON and mrcal's Python literals are YAML too, once OpenCV's own header is gone, and what editors
// and web pages add: tabs, no-break spaces and code fences.
YAML::Node parse_yaml(const std::string& given, const std::string& file) {
  refuse_if_huge(given, file);
  std::string text;
  for (std::string_view line : split(given, '\n')) {
    const std::string_view start = trim(line);
    if (start.starts_with("%YAML") || start.starts_with("//") || start.starts_with("```"))
      line = {};
    for (; !line.empty(); line.remove_prefix(1)) {
      const bool no_break = line.starts_with("\xC2\xA0");
      if (no_break) line.remove_prefix(1);
      const bool tab = line.front() == '\t';
      text.append(tab ? 8 : 1, tab || no_break ? ' ' : line.front());
    }
    text += '\n';
  }
  try {
    return YAML::Load(text);
  } catch (const YAML::Exception& error) {
    const bool tabs = given.find("\n\t") != std::string::npos;
    throw InputError(fmt::format("{}:{}: is not valid YAML or JSON, or is cut off: {}{}", file,
                                 error.mark.line + 1, error.msg,
                                 tabs ? "; it is indented with tabs, and YAML needs spaces" : ""));
  }
}

}  // namespace

YAML::Node read_document(const std::filesystem::path& path) {
  if (const auto extension = path.extension();
      extension == ".npz" || extension == ".npy" || extension == ".pkl" || extension == ".mat") {
    throw InputError(
        fmt::format("{}: Parvis does not read {} files; save camera_matrix and "
                    "distortion_coefficients as JSON or YAML lists",
                    path.string(), extension.string()));
  }
  const std::string text = read_text(path, kLimitBytes);
  if (trim(text).starts_with('<')) return parse_xml(text, path.string());
  return is_ros_ini(text) ? parse_ini(text) : parse_yaml(without_python_bytes(text), path.string());
}

}  // namespace parvis
