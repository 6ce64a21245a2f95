#include "core/table_syntax.hpp"

#include <algorithm>
#include <array>

#include "core/text.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

constexpr auto kNone = std::string_view::npos;

struct Unit {
  Quantity quantity;
  double size;
  std::string_view spellings;  ///< The short one first.
};

// The first of each quantity is the usual one.
constexpr std::array<Unit, 13> kUnits{{
    {Quantity::kLength, kMm, "mm millimetre millimetres millimeter millimeters"},
    {Quantity::kLength, 1e-2, "cm centimetre centimetres centimeter centimeters"},
    {Quantity::kLength, 1, "m metre metres meter meters"},
    {Quantity::kLength, 1e-6, "um"},
    {Quantity::kLength, 0.0254, "inch inches"},
    {Quantity::kAngle, kDeg, "deg degree degrees"},
    {Quantity::kAngle, 1, "rad radian radians"},
    {Quantity::kTime, 1, "s sec secs second seconds"},
    {Quantity::kTime, kMs, "ms msec millisecond milliseconds"},
    {Quantity::kTime, 1e-6, "us usec microseconds"},
    {Quantity::kTime, 1e-9, "ns nsec nanoseconds"},
    {Quantity::kTime, 60, "minutes"},
    {Quantity::kPixels, 1, "px pixel pixels"},
}};

std::string_view short_name(const Unit& unit) {
  return unit.spellings.substr(0, unit.spellings.find(' '));
}

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_lower(char c) { return c >= 'a' && c <= 'z'; }
bool is_upper(char c) { return c >= 'A' && c <= 'Z'; }

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  if (text.find(from) == kNone) return;
  std::string result;
  std::size_t done = 0;
  for (std::size_t at = text.find(from); at != kNone; at = text.find(from, done)) {
    result.append(text, done, at - done).append(to);
    done = at + from.size();
  }
  text = result.append(text, done);
}

// Takes a quoted text off the front of `row`.
bool take_quoted(std::string_view& row, std::string& field) {
  do {
    const std::size_t close = row.find('"', 1);
    if (close == kNone) return false;
    field += row.substr(1, close);
    row.remove_prefix(close + 1);
  } while (row.starts_with('"'));
  field.pop_back();
  return true;
}

// Whether `whole` is digits in threes, like 1,234,567, with `mark` between them.
bool in_thousands(std::string_view whole, char mark) {
  if (whole.starts_with('-') || whole.starts_with('+')) whole.remove_prefix(1);
  if (whole.size() < 5 || whole.size() % 4 == 0 || whole[0] == '0') return false;
  for (std::size_t i = 0; i < whole.size(); ++i) {
    if ((whole.size() - i) % 4 == 0 ? whole[i] != mark : !is_digit(whole[i])) return false;
  }
  return true;
}

}  // namespace

bool split_fields(std::string_view row, char separator, std::vector<std::string>& fields) {
  const std::string_view ends = separator == ' ' ? " \t" : std::string_view(&separator, 1);
  const std::string_view padding = separator == '\t' ? " " : " \t";
  if (separator == ' ') row = trim(row);
  fields.clear();
  for (std::size_t end = 0; end != kNone;) {
    std::string& field = fields.emplace_back();
    row.remove_prefix(std::min(row.find_first_not_of(padding), row.size()));
    if (row.starts_with('"') && !take_quoted(row, field)) return false;
    end = row.find_first_of(ends);
    field += trim(row.substr(0, end));
    if (end != kNone) row.remove_prefix(end + 1);
  }
  return true;
}

std::string plain_words(std::string_view heading) {
  std::string text(heading);
  replace_all(text, "°", " deg");
  replace_all(text, "µ", "u");
  replace_all(text, "μ", "u");
  replace_all(text, "\u00A0", " ");
  std::string words;
  char before = ' ';
  for (const char c : text) {
    const bool in_word = is_digit(c) || is_lower(c) || is_upper(c) || (c & 0x80) != 0;
    const bool new_word = !in_word || (is_upper(c) && is_lower(before));
    if (new_word && !words.empty() && words.back() != '_') words += '_';
    if (in_word) words += c;
    before = c;
  }
  if (words.ends_with('_')) words.pop_back();
  return lower_case(words);
}

std::optional<std::string> after_name(std::string_view words, const Column& column) {
  std::vector<std::string> names = column.other_names;
  names.push_back(column.name);
  std::optional<std::string> shortest;
  for (const std::string& written : names) {
    const std::string name = plain_words(written);
    if (words != name && !words.starts_with(name + '_')) continue;
    std::string_view rest = words.substr(std::min(name.size() + 1, words.size()));
    if (rest.starts_with("in_")) rest.remove_prefix(3);  // "x in mm"
    if (!shortest || rest.size() < shortest->size()) shortest = rest;
  }
  return shortest;
}

std::optional<double> unit_size(std::string_view unit, Quantity quantity) {
  for (const Unit& known : kUnits) {
    if (known.quantity != quantity) continue;
    if (std::ranges::count(split(known.spellings, ' '), unit) > 0) return known.size;
  }
  return std::nullopt;
}

std::string usual_heading(const Column& column) {
  const auto* usual = std::ranges::find(kUnits, column.quantity, &Unit::quantity);
  return usual == kUnits.end() || column.assumed_unit > 0
             ? column.name
             : column.name + '_' + std::string(short_name(*usual));
}

std::string unit_list(Quantity quantity) {
  std::string list;
  for (const Unit& unit : kUnits) {
    if (unit.quantity == quantity) list.append(list.empty() ? "" : ", ").append(short_name(unit));
  }
  return list;
}

std::optional<WrittenNumber> parse_written_number(std::string_view text) {
  if (const auto plain = parse_number(text)) {
    if (text.find('.') == kNone) return WrittenNumber{*plain};
    return WrittenNumber{*plain, '.', in_thousands(text, '.')};
  }
  std::string digits(text);
  replace_all(digits, "−", "-");
  for (const char* gap : {"\u00A0", "\u202F", "\u2009", "’", "'"}) replace_all(digits, gap, " ");
  digits = std::string(trim(digits));

  WrittenNumber number;
  const std::size_t mark = digits.find_last_of(".,");
  if (mark != kNone) {
    number.decimal_mark = digits[mark];
    number.could_be_thousands = in_thousands(digits, digits[mark]);
    digits[mark] = '.';
  }
  std::string whole = digits.substr(0, mark);
  const char other_mark = number.decimal_mark == ',' ? '.' : ',';
  for (const char group : {' ', other_mark}) {
    if (in_thousands(whole, group)) std::erase(whole, group);
  }
  const auto value = parse_number(mark == kNone ? whole : whole + digits.substr(mark));
  if (!value) return std::nullopt;
  number.value = *value;
  return number;
}

}  // namespace parvis
