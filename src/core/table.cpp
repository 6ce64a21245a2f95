#include "core/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <deque>
#include <fstream>
#include <limits>
#include <optional>
#include <sstream>
#include <utility>

#include "core/csv_writer.hpp"
#include "core/files.hpp"
#include "core/table_syntax.hpp"
#include "core/text.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

using Fields = std::vector<std::string>;

constexpr std::size_t kMaxRowBytes = 1 << 16;
constexpr std::size_t kHeaderWithinLines = 200;
constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

bool is_comment(std::string_view line) {
  line = trim(line);
  // "#N/A" and "#DIV/0!" are what a spreadsheet writes for a failed cell, so they are data.
  for (const char* failed : {"#N/A", "#DIV/0", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"}) {
    if (line.starts_with(failed)) return false;
  }
  if (line.starts_with("####") && line.find_first_of("0123456789") != std::string_view::npos &&
      line.find_first_of(",;\t") == line.find_first_not_of('#')) {
    return false;  // a cell too narrow for its number
  }
  return line.starts_with('#') || line.starts_with('%') || line.starts_with("//") ||
         line.starts_with("```");
}

bool is_blank(std::string_view cell) {
  const std::string word = lower_case(cell);
  return word.empty() || word == "nan" || word == "na" || word == "n/a" || word == "#n/a";
}

// For a message: short, and free of anything that a terminal would obey.
std::string shown(std::string_view text) {
  std::size_t end = std::min<std::size_t>(text.size(), 60);
  while (end < text.size() && end > 0 && (text[end] & 0xC0) == 0x80) --end;
  std::string part(text.substr(0, end));
  std::ranges::replace_if(part, [](unsigned char c) { return c < ' '; }, ' ');
  return '"' + part + (end < text.size() ? "...\"" : "\"");
}

// Which of the headings `words` name `column`. One with a proper unit displaces a bare name.
std::vector<std::size_t> places_of(const Column& column, const Fields& words) {
  std::vector<std::size_t> with_unit;
  std::vector<std::size_t> bare;
  for (std::size_t i = 0; i < words.size(); ++i) {
    const auto unit = after_name(words[i], column);
    if (unit && unit_size(*unit, column.quantity)) with_unit.push_back(i);
    if (unit && unit->empty()) bare.push_back(i);
  }
  return with_unit.empty() ? bare : with_unit;
}

// One line of the file, taken as the header with one separator.
struct Header {
  std::size_t index = 0;
  char separator = ',';
  Fields headings;
  Fields words;
  std::size_t found = 0;
  bool complete = false;
  bool commented = false;

  Header() = default;
  Header(std::string_view line, std::size_t line_index, char between,
         const std::vector<Column>& columns)
      : index(line_index), separator(between), commented(is_comment(line)) {
    if (commented) line.remove_prefix(std::min(line.find_first_not_of("#%/ \t"), line.size()));
    Fields fields;
    if (!split_fields(line, separator, fields) || fields.size() > 4096) return;
    for (const std::string& field : fields) {
      const bool is_unit = field.starts_with('(') || field.starts_with('[');
      if (separator == ' ' && is_unit && !headings.empty()) {
        headings.back() += ' ' + field;
      } else {
        headings.push_back(field);
      }
    }
    for (const std::string& heading : headings) words.push_back(plain_words(heading));
    complete = true;
    for (const Column& column : columns) {
      const bool there = !places_of(column, words).empty();
      found += there;
      complete = complete && (there || column.optional);
    }
    complete = complete && found > 0;
  }

  [[nodiscard]] bool beats(const Header& other) const {
    if (complete != other.complete) return complete;
    if (complete && commented != other.commented) return !commented;
    return (complete && index > other.index) || found > other.found;
  }
};

}  // namespace

class TableReader::State {
 public:
  struct Source {
    Column column;
    std::optional<std::size_t> place{};
    double unit = 1;
    double value = kNan;
    bool had_mark = false;  ///< Some cell had a decimal mark.
    bool had_none = false;
  };

  State(const std::filesystem::path& path, std::vector<Column> columns, TableKind kind)
      : name_(path.string()), kind_(kind) {
    open(path);
    find_header(columns);
    for (Column& column : columns) sources.push_back({std::move(column)});
    place_columns();
  }

  bool next() {
    if (!std::exchange(row_is_waiting_, false) && !next_fields()) {
      check_thousands();
      return false;
    }
    check_width();
    for (Source& source : sources) {
      if (source.place && source.column.quantity != Quantity::kText) read_cell(source);
    }
    return true;
  }

  [[nodiscard]] std::string_view text(const Source& source) const {
    if (!source.place) return {};
    return kind_ == TableKind::kLog ? without_guard(fields_[*source.place])
                                    : fields_[*source.place];
  }

  [[noreturn]] void fail_at(std::size_t at, std::string_view problem) const {
    throw InputError(fmt::format("{}:{}: {}", name_, at, problem));
  }

  std::vector<Source> sources;
  Header header;
  std::size_t line = 0;

 private:
  void open(const std::filesystem::path& path) {
    if (kind_ == TableKind::kLog && std::filesystem::is_regular_file(path)) {
      input_ = std::make_unique<std::ifstream>(path, std::ios::binary);
      if (input_->peek() != EOF) return;
    }
    input_ = std::make_unique<std::istringstream>(read_text(path, kMaxTableBytes));
  }

  bool read_line(std::string& text) {
    input_->getline(buffer_.data(), static_cast<std::streamsize>(buffer_.size()));
    const auto count = static_cast<std::size_t>(input_->gcount());
    if (count == 0) return false;
    if (input_->fail() && !input_->eof()) {
      fail_at(lines_taken_ + ahead_.size() + 1, "the line is longer than the limit of 64 KiB");
    }
    if (input_->eof() && kind_ == TableKind::kLog) return false;  // a row that was cut off
    text.assign(buffer_.data(), input_->eof() ? count : count - 1);
    return true;
  }

  bool take_line(std::string& text) {
    if (!ahead_.empty()) {
      text = std::move(ahead_.front());
      ahead_.pop_front();
    } else if (!read_line(text)) {
      return false;
    }
    ++lines_taken_;
    return true;
  }

  // The header is the line above the numbers, and the separator the one, that shows most of the
  // wanted names.
  void find_header(const std::vector<Column>& columns) {
    std::string text;
    if (kind_ == TableKind::kLog && take_line(text)) {
      header = Header(text, 0, ',', columns);
      return;
    }
    const auto is_number = [](const std::string& cell) {
      return parse_written_number(cell).has_value();
    };
    while (ahead_.size() < kHeaderWithinLines && read_line(text)) {
      for (const char separator : {',', ';', '\t', '|', ' '}) {
        Header candidate(text, ahead_.size(), separator, columns);
        if (candidate.beats(header)) header = std::move(candidate);
      }
      ahead_.push_back(text);
      if (!header.complete || header.index + 1 == ahead_.size() || is_comment(text)) continue;
      split_fields(text, header.separator, fields_);
      if (std::ranges::any_of(fields_, is_number)) break;
    }
    if (header.found == 0) {
      Fields usual;
      for (const Column& column : columns) {
        if (!column.optional) usual.push_back(usual_heading(column));
      }
      throw InputError(fmt::format(
          "{}: no line names the columns; put a header with their units above the rows, such as {}",
          name_, fmt::join(usual, ",")));
    }
    while (lines_taken_ <= header.index) take_line(text);
  }

  void place_columns() {
    for (Source& source : sources) {
      const auto places = places_of(source.column, header.words);
      if (places.size() > 1) {
        fail_at(header.index + 1,
                fmt::format("both {} and {} could be {}; remove or rename one",
                            shown(header.headings[places[0]]), shown(header.headings[places[1]]),
                            usual_heading(source.column)));
      }
      if (places.empty()) {
        check_absent(source.column);
      } else {
        source.place = places[0];
      }
    }
    row_is_waiting_ = next_fields();
    const bool units_below = row_is_waiting_ && is_row_of_units();
    if (units_below) row_is_waiting_ = false;
    for (Source& source : sources) {
      if (source.place) source.unit = unit_of(source, units_below);
    }
  }

  void check_absent(const Column& column) const {
    const std::string units = unit_list(column.quantity);
    for (std::size_t i = 0; i < header.words.size(); ++i) {
      // Even an optional column must not be passed over just because its unit is strange.
      const auto rest = after_name(header.words[i], column);
      if (!rest || units.empty() || rest->find('_') != std::string::npos) continue;
      if (column.optional && kind_ == TableKind::kLog) continue;
      fail_at(header.index + 1, fmt::format("column {}: {} is not a unit for it; use one of {}",
                                            shown(header.headings[i]), shown(*rest), units));
    }
    if (column.optional) return;
    fail_at(header.index + 1,
            fmt::format("there is no column {}; the header has {}", usual_heading(column),
                        shown(fmt::format("{}", fmt::join(header.headings, ", ")))));
  }

  [[nodiscard]] bool is_row_of_units() const {
    bool any = false;
    for (const Source& source : sources) {
      if (!source.place || source.column.quantity == Quantity::kText) continue;
      if (*source.place >= fields_.size()) return false;
      const std::string& cell = fields_[*source.place];
      if (parse_written_number(cell)) return false;
      any = any || unit_size(plain_words(cell), source.column.quantity);
    }
    return any;
  }

  [[nodiscard]] double unit_of(const Source& source, bool units_below) const {
    const Column& column = source.column;
    if (column.quantity == Quantity::kNumber || column.quantity == Quantity::kText) return 1;
    const std::string heading = shown(header.headings[*source.place]);
    const auto above = unit_size(*after_name(header.words[*source.place], column), column.quantity);
    if (const auto word = units_below ? plain_words(fields_[*source.place]) : ""; !word.empty()) {
      const auto below = unit_size(word, column.quantity);
      if (below && below == above.value_or(*below)) return *below;
      fail_at(line, fmt::format("the unit {} does not fit column {}", shown(word), heading));
    }
    if (above) return *above;
    if (column.quantity == Quantity::kPixels) return 1;
    if (column.assumed_unit > 0) return column.assumed_unit;
    fail_at(header.index + 1,
            fmt::format("column {} names no unit; add one of {}, as in {}", heading,
                        unit_list(column.quantity), usual_heading(column)));
  }

  // The next row that is neither empty nor a comment.
  bool next_fields() {
    while (take_line(row_)) {
      line = lines_taken_;
      if (kind_ == TableKind::kUsers && is_comment(row_)) continue;
      for (std::string more; !split_fields(row_, header.separator, fields_); row_ += '\n' + more) {
        if (row_.size() < kMaxRowBytes && take_line(more)) continue;
        if (kind_ != TableKind::kLog || !input_->eof()) fail_at(line, "a quote is never closed");
        return false;
      }
      if (!std::ranges::all_of(fields_, &std::string::empty)) return true;
    }
    return false;
  }

  // A field too many or too few would shift the others, so only idle separators are forgiven.
  void check_width() {
    const auto filled = [](const Fields& fields) {
      std::size_t count = fields.size();
      while (count > 0 && fields[count - 1].empty()) --count;
      return count;
    };
    const std::size_t named = filled(header.headings);
    if (first_width_ == 0) first_width_ = fields_.size();
    if (fields_.size() == header.headings.size()) return;
    const bool usual = fields_.size() == named || fields_.size() == first_width_;
    if (usual && fields_.size() >= named && filled(fields_) <= named) return;
    const bool commas = header.separator == ',' && fields_.size() > named;
    fail_at(line,
            fmt::format("the row has {} fields but the header has {}{}", fields_.size(), named,
                        commas ? "; if numbers hold commas, separate the fields with ;" : ""));
  }

  void read_cell(Source& source) {
    const std::string& cell = fields_[*source.place];
    const auto number = parse_written_number(cell);
    if (!number) {
      source.value = kNan;
      if (source.column.may_be_blank && is_blank(cell)) return;
      fail_at(line, fmt::format("column {} {}", shown(header.headings[*source.place]),
                                cell.empty() ? "is empty; it needs a number"
                                             : "holds " + shown(cell) + ", which is not a number"));
    }
    source.value = number->value * source.unit;
    (number->decimal_mark == 0 ? source.had_none : source.had_mark) = true;
    if (number->decimal_mark == 0) return;
    if (mark_ == 0) {
      mark_ = number->decimal_mark;
      first_marked_ = cell;
      first_marked_line_ = line;
    }
    if (number->decimal_mark != mark_) {
      fail_at(line, fmt::format("{} here and {} on line {} mix decimal points and commas; use one "
                                "of them throughout, and no separator for thousands",
                                shown(cell), shown(first_marked_), first_marked_line_));
    }
    mark_is_certain_ = mark_is_certain_ || !number->could_be_thousands;
  }

  // If every marked number is like 1,234 the separator decides: a spreadsheet uses semicolons
  // where it has decimal commas. A column that is marked in only some rows looks like thousands.
  void check_thousands() const {
    if (mark_ == 0 || mark_is_certain_) return;
    const bool patchy = std::ranges::any_of(
        sources, [](const Source& source) { return source.had_mark && source.had_none; });
    if (header.separator == ';' ? !patchy : mark_ == '.') return;
    fail_at(first_marked_line_,
            fmt::format("in {} the {} could mark decimals or thousands; remove the separators for "
                        "thousands, or write one number with a fourth decimal",
                        shown(first_marked_), mark_ == ',' ? "comma" : "point"));
  }

  std::string name_;
  TableKind kind_;
  std::unique_ptr<std::istream> input_;
  std::vector<char> buffer_ = std::vector<char>(kMaxRowBytes);
  std::deque<std::string> ahead_;  ///< Read while looking for the header.
  std::size_t lines_taken_ = 0;
  std::string row_;
  Fields fields_;
  bool row_is_waiting_ = false;
  std::size_t first_width_ = 0;
  char mark_ = 0;
  bool mark_is_certain_ = false;
  std::string first_marked_;
  std::size_t first_marked_line_ = 0;
};

TableReader::TableReader(const std::filesystem::path& path, std::vector<Column> columns,
                         TableKind kind)
    : state_(std::make_unique<State>(path, std::move(columns), kind)) {}
TableReader::TableReader(TableReader&&) noexcept = default;
TableReader& TableReader::operator=(TableReader&&) noexcept = default;
TableReader::~TableReader() = default;

bool TableReader::has(std::size_t column) const {
  return state_->sources[column].place.has_value();
}
const Fields& TableReader::headings() const { return state_->header.headings; }
bool TableReader::next() { return state_->next(); }
double TableReader::number(std::size_t column) const { return state_->sources[column].value; }
std::size_t TableReader::line() const { return state_->line; }
void TableReader::fail(std::string_view problem) const { state_->fail_at(line(), problem); }

std::string_view TableReader::text(std::size_t column) const {
  return state_->text(state_->sources[column]);
}

std::int64_t TableReader::integer(std::size_t column) const {
  const std::string_view cell = text(column);
  std::int64_t exact = 0;
  const auto [end, error] = std::from_chars(cell.data(), cell.data() + cell.size(), exact);
  if (error == std::errc() && end == cell.data() + cell.size()) return exact;
  const double value = number(column);
  if (value == std::round(value) && std::abs(value) < 1e15) return std::llround(value);
  fail(fmt::format("column {} holds {}, which is not a whole number",
                   state_->sources[column].column.name, shown(cell)));
}

Table read_table(const std::filesystem::path& path, std::vector<Column> columns,
                 std::size_t max_rows) {
  Table table;
  table.columns.resize(columns.size());
  TableReader reader(path, std::move(columns));
  while (reader.next()) {
    if (table.rows() == max_rows) reader.fail(fmt::format("over the limit of {} rows", max_rows));
    table.lines.push_back(reader.line());
    for (std::size_t i = 0; i < table.columns.size(); ++i) {
      if (reader.has(i)) table.columns[i].push_back(reader.number(i));
    }
  }
  if (table.rows() == 0) throw InputError(path.string() + ": has a header but no rows");
  return table;
}

}  // namespace parvis
