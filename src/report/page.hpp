#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "core/files.hpp"
#include "report/trace.hpp"

namespace parvis {

/// One HTML file that opens offline and can ask nothing of the network. Its parts stand in the
/// order in which they are added; charts and plots pair up side by side where there is room.
///
///     Page page("Torques", "delta-lab on a circle");
///     page.verdict(Page::Tone::kGood, "Every motor stays within its limit.");
///     page.figures({{"Peak torque", "1.24", "N·m"}});
///     page.chart({.title = "Torque", .y_label = "N·m", .series = {{"motor 1", points}}});
///     page.write("torque.html", Overwrite::kRefuse);
///
/// Every string is plain text. Numbers are in the unit that their label names. Long series are
/// shortened, keeping their peaks; to gather one in bounded memory, use a Trace.
class Page {
 public:
  using Point = Trace::Point;
  enum class Tone { kNeutral, kGood, kWarning, kBad };
  /// kBroad is pale and wide, for a curve that another is meant to lie on.
  enum class Style { kLine, kDashed, kDots, kBroad };

  /// Colours from 0 up come from the palette.
  static constexpr int kNextColor = -1;
  static constexpr int kGrey = -2;

  struct Figure {
    std::string label;
    std::string value;
    std::string unit{};
    std::string note{};
  };

  struct Series {
    std::string name;  ///< Empty to stay out of the legend.
    std::vector<Point> points;
    Style style = Style::kLine;
    int color = kNextColor;
  };

  /// A shaded stretch of a chart's x axis; a line if it has no length.
  struct Band {
    double from;
    double to;
    std::string label;
    bool grey = false;  ///< Otherwise amber.
  };

  /// A level line across a chart, such as a limit. One far beyond the data is left out.
  struct Level {
    double y;
    std::string label;
  };

  /// Values against time, or against any x that grows.
  struct Chart {
    std::string title;
    std::string x_label = "time (s)";
    std::string y_label{};
    std::vector<Series> series{};
    std::vector<Band> bands{};
    std::vector<Level> levels{};
    std::string note{};
    bool wide = false;  ///< Takes a whole row.
    /// If above 0, the y axis is logarithmic, and smaller values are drawn at this one.
    double log_floor = 0;
  };

  struct Circle {
    Point centre;
    double radius;
  };

  /// Colours under a plot. `values` runs row by row from `from` to `to`, the outer corners, x
  /// changing fastest. NaN is left blank.
  struct HeatMap {
    std::string label{};
    Point from{};
    Point to{};
    int columns = 0;
    std::vector<double> values{};
    double min = 0;  ///< The ends of the colour scale; if equal, those of the values.
    double max = 0;
  };

  /// Paths, points, circles and a heat map, with x and y to one scale.
  struct Plot {
    std::string title;
    std::string x_label = "x (mm)";
    std::string y_label = "y (mm)";
    std::vector<Series> series{};
    std::vector<Circle> circles{};
    std::string circles_name{};
    HeatMap heat{};
    bool y_down = false;  ///< As in a picture.
    std::string note{};
  };

  struct Picture {
    std::string caption;
    std::string bytes;  ///< A JPEG or PNG file.
  };

  explicit Page(std::string title, std::string_view subtitle = "");

  void verdict(Tone tone, std::string_view text);
  void figures(const std::vector<Figure>& figures);
  void heading(std::string_view text);
  void text(std::string_view text);
  /// Preformatted text, folded away under `title`.
  void listing(std::string_view title, std::string_view text);
  /// Columns of numbers are set flush right.
  void table(const std::vector<std::string>& header,
             const std::vector<std::vector<std::string>>& rows);
  void pictures(const std::vector<Picture>& pictures);
  void chart(const Chart& chart);
  void plot(const Plot& plot);

  [[nodiscard]] std::string html() const;
  /// Throws as write_file does.
  void write(const std::filesystem::path& path, Overwrite overwrite) const;

 private:
  void drawing(std::string_view kind, std::string_view title, std::string_view note,
               std::string_view json);

  std::string title_;
  std::string body_;
};

/// `value` with about three significant digits and no exponent: 0.0123, 1.23, 1235. NaN is "–".
[[nodiscard]] std::string rounded(double value);

}  // namespace parvis
