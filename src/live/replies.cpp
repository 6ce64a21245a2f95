#include "live/replies.hpp"

#include <algorithm>

#include "core/files.hpp"
#include "parvis/core/error.hpp"

namespace parvis {

using nlohmann::json;

std::string json_text(const json& value) {
  return value.dump(-1, ' ', false, json::error_handler_t::replace);
}

HttpReply as_reply(const json& value) { return {200, "application/json", json_text(value)}; }

HttpReply asset_named(std::span<const EmbeddedFile> assets, const std::string& name) {
  const auto asset = std::ranges::find(assets, name, &EmbeddedFile::name);
  if (asset == assets.end()) return {404, "text/plain", "There is no such file."};
  static const std::map<std::string, std::string> kTypes{{".html", "text/html; charset=utf-8"},
                                                         {".css", "text/css"},
                                                         {".js", "text/javascript"},
                                                         {".wasm", "application/wasm"}};
  const auto type = kTypes.find(std::filesystem::path(name).extension());
  return {200, type == kTypes.end() ? "application/octet-stream" : type->second,
          std::string(asset->content)};
}

std::string parameter(const HttpRequest& request, const std::string& name) {
  const auto found = request.query.find(name);
  return found == request.query.end() ? "" : found->second;
}

Pixel pixel_in(const json& order) {
  return {order.at("pixel").at(0).get<double>(), order.at("pixel").at(1).get<double>()};
}

HttpReply report_reply(const std::filesystem::path& report) {
  if (report.empty()) return {404, "text/plain", "There is no report yet."};
  return {200, "text/html; charset=utf-8", read_bytes(report, 256 << 20), true};
}

// An order that is understood but refused is no fault of the request.
HttpReply answer_order(const std::function<std::string()>& obey) {
  try {
    return as_reply({{"ok", true}, {"text", obey()}});
  } catch (const Error& refusal) {
    return as_reply({{"ok", false}, {"text", refusal.what()}});
  }
}

}  // namespace parvis
