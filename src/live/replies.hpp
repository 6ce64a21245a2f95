#pragma once

#include <filesystem>
#include <functional>
#include <nlohmann/json.hpp>
#include <span>

#include "core/embedded.hpp"
#include "live/http_server.hpp"
#include "parvis/tracking/sighting.hpp"

// What the live page and the set-up page answer alike.
namespace parvis {

/// Whatever bytes its texts have.
[[nodiscard]] std::string json_text(const nlohmann::json& value);
[[nodiscard]] HttpReply as_reply(const nlohmann::json& value);
[[nodiscard]] HttpReply asset_named(std::span<const EmbeddedFile> assets, const std::string& name);
[[nodiscard]] HttpReply report_reply(const std::filesystem::path& report);
/// `obey` returns what to tell the operator, or throws an Error to refuse.
[[nodiscard]] HttpReply answer_order(const std::function<std::string()>& obey);

/// Empty if there is none.
[[nodiscard]] std::string parameter(const HttpRequest& request, const std::string& name);
[[nodiscard]] Pixel pixel_in(const nlohmann::json& order);

}  // namespace parvis
