#include "report/page.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/embedded.hpp"
#include "core/text.hpp"

namespace parvis {

std::span<const EmbeddedFile> page_assets();

namespace {

constexpr std::size_t kChartStretches = 800;
constexpr std::size_t kPlotStretches = 3000;

std::string_view asset(std::string_view name) {
  return std::ranges::find(page_assets(), name, &EmbeddedFile::name)->content;
}

std::string as_html(std::string_view text) {
  std::string result;
  for (const char c : text) {
    const bool special = std::string_view("&<>\"'").find(c) != std::string_view::npos;
    result += special ? fmt::format("&#{};", static_cast<int>(c)) : std::string(1, c);
  }
  return result;
}

// Nothing if there is no text.
std::string element(std::string_view tag, std::string_view text) {
  return text.empty() ? "" : fmt::format("<{0}>{1}</{0}>", tag, as_html(text));
}

// With "<" escaped too, so that no text can end the script element that holds it.
std::string as_json(std::string_view text) {
  std::string result = "\"";
  for (const char c : text) {
    const bool special = c == '"' || c == '\\' || c == '<' || static_cast<unsigned char>(c) < ' ';
    result += special ? fmt::format("\\u{:04x}", static_cast<int>(c)) : std::string(1, c);
  }
  return result + '"';
}

std::string as_json(double value, int digits = 15) {
  return std::isfinite(value) ? fmt::format("{:.{}g}", value, digits) : "null";
}

template <typename Items, typename Write>
std::string json_list(const Items& items, Write write) {
  std::string result;
  for (const auto& item : items) {
    if (!result.empty()) result += ',';
    result += write(item);
  }
  return fmt::format("[{}]", result);
}

// One coordinate, with `digits` across its range, however far from zero that lies.
std::string coordinates(const std::vector<Page::Point>& points, double Page::Point::* coordinate,
                        int digits) {
  double min = HUGE_VAL;
  double max = -HUGE_VAL;
  for (const Page::Point& point : points) {
    min = std::fmin(min, point.*coordinate);
    max = std::fmax(max, point.*coordinate);
  }
  const double offset = std::abs(min) / (max - min);
  if (offset > 1) digits += static_cast<int>(std::min(std::log10(offset) + 1, 8.0));
  return json_list(points, [&](const Page::Point& p) { return as_json(p.*coordinate, digits); });
}

std::vector<Page::Point> shortened(const std::vector<Page::Point>& points, std::size_t stretches) {
  if (points.size() <= stretches * Trace::kPointsPerStretch) return points;
  Trace trace(stretches);
  for (const auto [x, y] : points) trace.add(x, y);
  return trace.points();
}

// The fields that charts and plots share.
template <typename Drawing>
std::string axes_and_series(const Drawing& drawing, std::size_t stretches) {
  int next_color = 0;
  const std::string series = json_list(drawing.series, [&](const Page::Series& one) {
    constexpr std::array kStyles{"line", "dashed", "dots", "broad"};
    const auto points = shortened(one.points, stretches);
    return fmt::format(R"({{"name":{},"style":"{}","color":{},"x":{},"y":{}}})", as_json(one.name),
                       kStyles[static_cast<int>(one.style)],
                       one.color == Page::kNextColor ? next_color++ : one.color,
                       coordinates(points, &Page::Point::x, 7),
                       coordinates(points, &Page::Point::y, 5));
  });
  return fmt::format(R"("xLabel":{},"yLabel":{},"series":{})", as_json(drawing.x_label),
                     as_json(drawing.y_label), series);
}

std::string as_json(const Page::HeatMap& heat) {
  if (heat.values.empty()) return "null";
  return fmt::format(
      R"({{"label":{},"box":{{"x":[{},{}],"y":[{},{}]}},"columns":{},"scale":[{},{}],"values":{}}})",
      as_json(heat.label), as_json(heat.from.x), as_json(heat.to.x), as_json(heat.from.y),
      as_json(heat.to.y), heat.columns, as_json(heat.min), as_json(heat.max),
      json_list(heat.values, [](double value) { return as_json(value, 3); }));
}

std::string base64(std::string_view bytes) {
  constexpr std::string_view kDigits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string result;
  for (; !bytes.empty(); bytes.remove_prefix(std::min<std::size_t>(3, bytes.size()))) {
    unsigned group = 0;
    for (std::size_t i = 0; i < 3; ++i) {
      group = group << 8U | (i < bytes.size() ? static_cast<unsigned char>(bytes[i]) : 0U);
    }
    for (std::size_t i = 0; i < 4; ++i) {
      result += i <= bytes.size() ? kDigits[group >> (18 - 6 * i) & 63U] : '=';
    }
  }
  return result;
}

bool holds_numbers(const std::vector<std::vector<std::string>>& rows, std::size_t column) {
  return std::ranges::all_of(rows, [&](const std::vector<std::string>& row) {
    if (column >= row.size() || row[column].empty() || row[column] == rounded(NAN)) return true;
    return parse_number(split(row[column], ' ').front()).has_value();
  });
}

}  // namespace

std::string rounded(double value) {
  if (!std::isfinite(value)) return "–";
  if (std::abs(value) < 5e-7) return "0";
  const int decimals = 2 - static_cast<int>(std::floor(std::log10(std::abs(value))));
  return fmt::format("{:.{}f}", value, std::clamp(decimals, 0, 6));
}

Page::Page(std::string title, std::string_view subtitle)
    : title_(std::move(title)),
      body_(fmt::format("<header><span>Parvis</span>{}{}</header>\n", element("h1", title_),
                        element("p", subtitle))) {}

void Page::verdict(Tone tone, std::string_view text) {
  constexpr std::array kTones{"neutral", "good", "warning", "bad"};
  body_ += fmt::format("<p class=\"verdict {}\">{}</p>\n", kTones[static_cast<int>(tone)],
                       as_html(text));
}

void Page::figures(const std::vector<Figure>& figures) {
  body_ += "<dl class=\"figures\">";
  for (const Figure& figure : figures) {
    body_ += fmt::format("<div>{}<dd>{} {}{}</dd></div>", element("dt", figure.label),
                         element("b", figure.value), as_html(figure.unit),
                         element("small", figure.note));
  }
  body_ += "</dl>\n";
}

void Page::heading(std::string_view text) { body_ += element("h2", text) + '\n'; }

void Page::text(std::string_view text) { body_ += element("p", text) + '\n'; }

void Page::listing(std::string_view title, std::string_view text) {
  body_ +=
      fmt::format("<details>{}{}</details>\n", element("summary", title), element("pre", text));
}

void Page::table(const std::vector<std::string>& header,
                 const std::vector<std::vector<std::string>>& rows) {
  std::vector<const char*> classes(header.size());
  for (std::size_t column = 0; column < header.size(); ++column) {
    classes[column] = holds_numbers(rows, column) ? " class=\"number\"" : "";
  }
  const auto add_row = [&](const char* tag, const std::vector<std::string>& cells) {
    body_ += "<tr>";
    for (std::size_t column = 0; column < std::min(header.size(), cells.size()); ++column) {
      body_ += fmt::format("<{0}{1}>{2}</{0}>", tag, classes[column], as_html(cells[column]));
    }
    body_ += "</tr>\n";
  };
  body_ += R"(<div class="table" tabindex="0"><table>)";
  add_row("th", header);
  for (const auto& row : rows) add_row("td", row);
  body_ += "</table></div>\n";
}

void Page::pictures(const std::vector<Picture>& pictures) {
  body_ += "<div class=\"pictures\">";
  for (const Picture& picture : pictures) {
    body_ +=
        fmt::format(R"(<figure><img alt="{}" src="data:image/{};base64,{}">{}</figure>)",
                    as_html(picture.caption), picture.bytes.starts_with("\x89PNG") ? "png" : "jpeg",
                    base64(picture.bytes), element("figcaption", picture.caption));
  }
  body_ += "</div>\n";
}

// web/src/spec.ts declares the JSON that these two write.
void Page::chart(const Chart& chart) {
  const std::string bands = json_list(chart.bands, [](const Band& band) {
    return fmt::format(R"({{"from":{},"to":{},"label":{},"grey":{}}})", as_json(band.from),
                       as_json(band.to), as_json(band.label), band.grey);
  });
  const std::string levels = json_list(chart.levels, [](const Level& level) {
    return fmt::format(R"({{"y":{},"label":{}}})", as_json(level.y), as_json(level.label));
  });
  drawing(chart.wide ? "drawing wide" : "drawing", chart.title, chart.note,
          fmt::format(R"({{"kind":"chart",{},"bands":{},"levels":{},"logFloor":{}}})",
                      axes_and_series(chart, kChartStretches), bands, levels, chart.log_floor));
}

void Page::plot(const Plot& plot) {
  const std::string circles = json_list(plot.circles, [](const Circle& circle) {
    return fmt::format("[{},{},{}]", as_json(circle.centre.x, 6), as_json(circle.centre.y, 6),
                       as_json(circle.radius, 4));
  });
  drawing("drawing", plot.title, plot.note,
          fmt::format(R"({{"kind":"plot",{},"circles":{},"circlesName":{},"heat":{},"yDown":{}}})",
                      axes_and_series(plot, kPlotStretches), circles, as_json(plot.circles_name),
                      as_json(plot.heat), plot.y_down));
}

void Page::drawing(std::string_view kind, std::string_view title, std::string_view note,
                   std::string_view json) {
  body_ += fmt::format(
      "<figure class=\"{}\">{}<script type=\"application/json\">{}</script>{}</figure>\n", kind,
      element("h3", title), json, element("figcaption", note));
}

std::string Page::html() const {
  return fmt::format(R"(<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; style-src 'unsafe-inline'; script-src '{}'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{} · Parvis</title>
<style>{}</style>
</head>
<body>
<main>
{}<noscript>The charts need JavaScript.</noscript>
</main>
<script>{}</script>
</body>
</html>
)",
                     asset("page.js.hash"), as_html(title_), asset("page.css"), body_,
                     asset("page.js"));
}

void Page::write(const std::filesystem::path& path, Overwrite overwrite) const {
  write_file(path, html(), overwrite);
}

}  // namespace parvis
