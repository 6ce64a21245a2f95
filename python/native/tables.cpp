#include <map>

#include "binding.hpp"
#include "core/table.hpp"

namespace parvis::python {
namespace {

std::vector<std::string> log_headings(const std::string& path) {
  return TableReader(path, {{"t_s"}}, TableKind::kLog).headings();  // which each of a run's has
}

// Each column is the bytes of its doubles, and the words that these index if it holds text.
py::list read_log_columns(const std::string& path,
                          const std::vector<std::pair<std::string, bool>>& wanted) {
  std::vector<Column> columns;
  columns.reserve(wanted.size());
  for (const auto& [name, text] : wanted) {
    columns.push_back({name, text ? Quantity::kText : Quantity::kNumber, false, true});
  }
  std::vector<Numbers> values(wanted.size());
  std::vector<std::map<std::string, std::size_t, std::less<>>> words(wanted.size());
  for (TableReader reader(path, columns, TableKind::kLog); reader.next();) {
    for (std::size_t i = 0; i < wanted.size(); ++i) {
      values[i].push_back(
          wanted[i].second
              ? static_cast<double>(words[i]
                                        .try_emplace(std::string(reader.text(i)), words[i].size())
                                        .first->second)
              : reader.number(i));
    }
  }
  py::list result;
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    const Numbers column = std::move(values[i]);
    py::list by_index(words[i].size());
    for (const auto& [word, index] : words[i]) by_index[index] = py::bytes(word);
    result.append(py::make_tuple(
        py::bytearray(reinterpret_cast<const char*>(column.data()), column.size() * sizeof(double)),
        by_index));
  }
  return result;
}

}  // namespace

void bind_tables(py::module_& module) {
  module.def("log_headings", log_headings);
  module.def("read_log_columns", read_log_columns);
}

}  // namespace parvis::python
