#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace parvis {

/// The values that a key may take, ends included, in the key's own unit.
struct Range {
  double min;
  double max;
};

/// One table of a cell file. Reading a key makes it known and notes the default used, so each key
/// is declared once, where it is read. Numbers come in the key's unit; multiply by kMm or kDeg.
/// Every failure is an InputError that names the file, line and key. A getter without a fallback
/// requires its key.
class Section {
 public:
  [[nodiscard]] bool has(std::string_view key) const;

  [[nodiscard]] double number(std::string_view key, Range range,
                              std::optional<double> fallback = {}) const;
  [[nodiscard]] int integer(std::string_view key, Range range,
                            std::optional<int> fallback = {}) const;
  [[nodiscard]] bool flag(std::string_view key, bool fallback) const;
  [[nodiscard]] std::string text(std::string_view key,
                                 const std::optional<std::string>& fallback = {}) const;
  /// One of `choices`, in any letter case.
  [[nodiscard]] std::string choice(std::string_view key, const std::vector<std::string>& choices,
                                   const std::optional<std::string>& fallback = {}) const;

  /// A list of exactly `count` numbers, or of any length if `count` is 0.
  [[nodiscard]] std::vector<double> numbers(std::string_view key, std::size_t count, Range range,
                                            const std::vector<double>& fallback = {}) const;
  /// One number for all, or a list of `count`.
  [[nodiscard]] std::vector<double> each(std::string_view key, std::size_t count, Range range,
                                         std::optional<double> fallback = {}) const;
  /// A list of lists of `width` numbers. A single flat list counts as one row.
  [[nodiscard]] std::vector<std::vector<double>> rows(std::string_view key, std::size_t width,
                                                      Range range) const;
  /// A list of texts, or one alone; empty if the key is absent.
  [[nodiscard]] std::vector<std::string> texts(std::string_view key) const;
  /// One word for all, or a list of `count`, each one of `choices`.
  [[nodiscard]] std::vector<std::string> each_choice(
      std::string_view key, std::size_t count, const std::vector<std::string>& choices,
      const std::optional<std::string>& fallback = {}) const;

  /// The key's text as a path: relative to the cell file, or to the current folder if from --set.
  [[nodiscard]] std::filesystem::path path(std::string_view key) const;
  /// Likewise, for a file that the tick depends on. A run folder keeps a copy of it.
  [[nodiscard]] std::filesystem::path kept_file(std::string_view key) const;

  /// Puts a value that the program has worked out into the resolved file.
  void record(std::string_view key, const std::string& text) const;

  /// "a.b = value" for each value read so far from this table and those in it. A kept file stands
  /// as a digest of its bytes.
  [[nodiscard]] std::vector<std::string> resolved() const;

  /// The table `key`, empty if the file lacks it.
  [[nodiscard]] Section section(std::string_view key) const;
  /// The names of the tables in this one, in the file's order.
  [[nodiscard]] std::vector<std::string> section_names() const;

  /// Accepts keys that have no effect in this cell, such as those of another type of drive.
  void allow(const std::vector<std::string>& keys) const;
  /// Which of two keys that exclude each other is given. One from --set displaces the file's.
  [[nodiscard]] std::optional<std::string> either(std::string_view a, std::string_view b) const;

  /// Throws for `key`, or for the table itself if `key` is empty.
  [[noreturn]] void fail(std::string_view key, std::string_view problem) const;
  /// Throws if this table, or one within it, has a key that nothing has read or allowed.
  void reject_unknown() const;

 private:
  friend class Settings;
  struct Document;
  Section(std::shared_ptr<Document> document, std::vector<std::string> table);

  std::shared_ptr<Document> document_;
  std::vector<std::string> table_;
};

/// A cell file or preset, with the command line's overrides.
class Settings {
 public:
  /// `cell` is a path or a preset's name. Each override is KEY=VALUE.
  [[nodiscard]] static Settings load(const std::string& cell,
                                     const std::vector<std::string>& overrides = {});
  /// `name` is for messages, and paths are relative to `folder`.
  [[nodiscard]] static Settings parse(std::string text, std::string name,
                                      const std::filesystem::path& folder = {},
                                      const std::vector<std::string>& overrides = {});

  /// The same cell, not yet read, with further overrides.
  [[nodiscard]] Settings with(const std::vector<std::string>& overrides) const;

  [[nodiscard]] const Section& root() const { return root_; }
  [[nodiscard]] const std::string& name() const;
  /// The file as the user wrote it, comments included, without the overrides.
  [[nodiscard]] const std::string& source_text() const;

  /// Writes `folder`/cell.toml with every value read so far, and copies the kept files beside it.
  void save_resolved(const std::filesystem::path& folder) const;

 private:
  explicit Settings(Section root) : root_(std::move(root)) {}
  Section root_;
};

}  // namespace parvis
