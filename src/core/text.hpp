#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace parvis {

[[nodiscard]] std::string_view trim(std::string_view text);

/// Changes ASCII letters only.
[[nodiscard]] std::string lower_case(std::string_view text);

/// Keeps empty parts.
[[nodiscard]] std::vector<std::string_view> split(std::string_view text, char separator);

/// The finite number that all of `text` spells, whatever the locale.
[[nodiscard]] std::optional<double> parse_number(std::string_view text);

/// The choice of which `word` is likely a misspelling.
[[nodiscard]] std::optional<std::string> closest(std::string_view word,
                                                 const std::vector<std::string>& choices);

/// "did you mean x?" or, if no choice is close, "use one of x, y, z".
[[nodiscard]] std::string suggest(std::string_view word, const std::vector<std::string>& choices);

/// "three"; from 11 on in digits.
[[nodiscard]] std::string in_words(std::size_t count);

}  // namespace parvis
