#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace parvis {

/// Decides which units a column's heading may name. Values come in metres, radians and seconds.
enum class Quantity {
  kNumber,  ///< As written; any unit is part of the name, as in "speed_mm_s".
  kLength,
  kAngle,
  kTime,
  kPixels,  ///< With "px" or without a unit.
  kText,
};

/// A column that a caller wants. {"x", Quantity::kLength} finds x_mm, "X (m)", "x [cm]" and so on.
struct Column {
  std::string name;
  Quantity quantity = Quantity::kNumber;
  bool optional = false;
  bool may_be_blank = false;  ///< An empty cell, "nan" or "n/a" then reads as NaN.
  std::vector<std::string> other_names{};
  double assumed_unit = 0;  ///< For a heading without a unit, which is otherwise refused.
};

enum class TableKind {
  /// Saved by anyone, in any encoding. Held in memory, so at most kMaxTableBytes long.
  kUsers,
  /// Written by CsvWriter, of any length: read in constant memory. A last row without a line end
  /// was cut off, and is left out.
  kLog,
};

inline constexpr std::size_t kMaxTableBytes = std::size_t{128} << 20;

/// The one reader of tables, row by row; docs/tables.md says what it accepts. A column is known by
/// its index in the list given. Every failure is an InputError that names the file, line and cause.
class TableReader {
 public:
  TableReader(const std::filesystem::path& path, std::vector<Column> columns,
              TableKind kind = TableKind::kUsers);
  TableReader(TableReader&&) noexcept;
  TableReader& operator=(TableReader&&) noexcept;
  ~TableReader();

  /// False only for an optional column that the file lacks.
  [[nodiscard]] bool has(std::size_t column) const;
  /// All of the file's headings, as written.
  [[nodiscard]] const std::vector<std::string>& headings() const;

  /// Moves to the next row, or returns false at the end. Read a user's file to its end before
  /// acting on it: only then is it certain what "1,234" meant.
  bool next();
  /// NaN if the file lacks the column.
  [[nodiscard]] double number(std::size_t column) const;
  /// Exact, even beyond 2⁵³. For a kNumber column.
  [[nodiscard]] std::int64_t integer(std::size_t column) const;
  [[nodiscard]] std::string_view text(std::size_t column) const;
  /// Of the present row, from 1.
  [[nodiscard]] std::size_t line() const;

  /// Throws "FILE:LINE: problem" for the present row.
  [[noreturn]] void fail(std::string_view problem) const;

 private:
  class State;
  std::unique_ptr<State> state_;
};

/// The numbers of a whole file.
struct Table {
  std::vector<std::vector<double>> columns;  ///< As asked for; empty if optional and absent.
  std::vector<std::size_t> lines;            ///< Each row's line in the file.

  [[nodiscard]] std::size_t rows() const { return lines.size(); }
};

/// Throws as TableReader does, and if there are no rows or more than `max_rows`.
[[nodiscard]] Table read_table(const std::filesystem::path& path, std::vector<Column> columns,
                               std::size_t max_rows = 2'000'000);

}  // namespace parvis
