#include "vision/annotate.hpp"

#include <opencv2/imgproc.hpp>

#include "vision/picture.hpp"

namespace parvis {
namespace {

const cv::Vec3b kBlack(0, 0, 0);
const cv::Vec3b kWhite(255, 255, 255);
const cv::Vec3b kGreen(60, 255, 60);
const cv::Vec3b kCyan(255, 230, 0);
const cv::Vec3b kOrange(0, 165, 255);
const cv::Vec3b kAlarm(110, 110, 255);

// Draws between pixels, with lines that suit the picture's size and show on any background.
class Pen {
 public:
  explicit Pen(cv::Mat& picture)
      : picture_(picture), width_(std::max(1, std::max(picture.cols, picture.rows) / 600)) {}

  void line(Pixel from, Pixel to, const cv::Vec3b& color) const {
    cv::line(picture_, fixed(from), fixed(to), color, width_, cv::LINE_AA, kShift);
  }

  void polygon(std::span<const Pixel> corners, const cv::Vec3b& color) const {
    for (std::size_t i = 0; i < corners.size(); ++i)
      line(corners[i], corners[(i + 1) % corners.size()], color);
  }

  void cross(Pixel at, const cv::Vec3b& color) const {
    const double arm = 3.0 * width_;
    line({at.u - arm, at.v}, {at.u + arm, at.v}, color);
    line({at.u, at.v - arm}, {at.u, at.v + arm}, color);
  }

  // The ring lies just outside the circle, so as not to hide its edge.
  void ring(const Circle& circle, const cv::Vec3b& color, bool dashed) const {
    const double radius = circle.radius + 3 * width_;
    const cv::Size axes(fixed({radius, radius}));
    const int step = dashed ? 30 : 360;
    for (int start = 0; start < 360; start += step) {
      const int end = start + (dashed ? 18 : step);
      const cv::Point centre = fixed(circle.centre);
      cv::ellipse(picture_, centre, axes, 0, start, end, kBlack, width_ + 3, cv::LINE_AA, kShift);
      cv::ellipse(picture_, centre, axes, 0, start, end, color, width_ + 1, cv::LINE_AA, kShift);
    }
  }

  void label(Pixel at, const std::string& text) const {
    const cv::Point corner = fixed({at.u + 16 * width_, at.v - 14 * width_}) / (1 << kShift);
    for (const auto& [color, width] : {std::pair{kBlack, width_ + 2}, std::pair{kWhite, width_}}) {
      cv::putText(picture_, text, corner, cv::FONT_HERSHEY_SIMPLEX, 0.45 * width_, color, width,
                  cv::LINE_AA);
    }
  }

  void caption(const std::string& text, const cv::Vec3b& color, bool at_bottom) const {
    const int margin = 5 * width_;
    const auto size = [&](double scale) {
      return cv::getTextSize(text, cv::FONT_HERSHEY_SIMPLEX, scale, width_, nullptr);
    };
    const double scale =
        std::clamp((picture_.cols - 2.0 * margin) / size(1).width, 0.1, 0.5 * width_);
    const int height = std::min(size(scale).height + 2 * margin, picture_.rows);
    const cv::Rect band(0, at_bottom ? picture_.rows - height : 0, picture_.cols, height);
    picture_(band).convertTo(picture_(band), -1, 0.35);
    cv::putText(picture_, text, {margin, band.br().y - margin}, cv::FONT_HERSHEY_SIMPLEX, scale,
                color, width_, cv::LINE_AA);
  }

 private:
  static constexpr int kShift = 4;

  static cv::Point fixed(Pixel at) {
    const auto scaled = [](double x) { return cvRound(std::clamp(x, -3e4, 3e4) * (1 << kShift)); };
    return {scaled(at.u), scaled(at.v)};
  }

  cv::Mat& picture_;
  int width_;
};

void draw(const Pen& pen, const Sighting& sighting) {
  if (sighting.point_count == 0) return;
  const cv::Vec3b& color = sighting.role == Role::kTool       ? kCyan
                           : sighting.role == Role::kLandmark ? kWhite
                                                              : kGreen;
  pen.cross(centre_of(sighting), color);
  if (sighting.point_count > 1) {
    pen.polygon(std::span(sighting.points).first(sighting.point_count), color);
  } else if (sighting.length_px > sighting.width_px) {
    const auto corner = [&](double along, double across) {
      const double c = std::cos(sighting.angle) / 2;
      const double s = std::sin(sighting.angle) / 2;
      return Pixel{
          sighting.points[0].u + along * sighting.length_px * c - across * sighting.width_px * s,
          sighting.points[0].v + along * sighting.length_px * s + across * sighting.width_px * c};
    };
    pen.polygon(std::array{corner(1, 1), corner(1, -1), corner(-1, -1), corner(-1, 1)},
                sighting.whole ? color : kOrange);
  } else {
    pen.ring({sighting.points[0], sighting.radius_px}, color, false);
  }
}

}  // namespace

Frame annotate(const Frame& frame, const Annotation& annotation) {
  cv::Mat picture = as_mat(frame).clone();
  const Pen pen(picture);
  for (std::size_t i = 1; i < annotation.trail.size(); ++i) {
    pen.line(annotation.trail[i - 1], annotation.trail[i], kWhite);
  }
  if (annotation.predicted) {
    pen.ring(*annotation.predicted, kOrange, true);
    pen.cross(annotation.predicted->centre, kOrange);
  }
  for (const std::vector<Pixel>& outline : annotation.outlines) pen.polygon(outline, kCyan);
  for (const Sighting& sighting : annotation.sightings) draw(pen, sighting);
  for (const auto& [place, text] : annotation.labels) pen.label(place, text);
  if (!annotation.caption.empty()) pen.caption(annotation.caption, kWhite, false);
  if (!annotation.footer.empty())
    pen.caption(annotation.footer, annotation.alarm ? kAlarm : kWhite, true);
  return as_frame(picture, frame.time);
}

Frame tile(std::span<const Frame> frames) {
  cv::Size place(1, 1);
  Time time = Time::min();
  for (const Frame& frame : frames) {
    place = {std::max(place.width, frame.width), std::max(place.height, frame.height)};
    time = std::max(time, frame.time);
  }
  const int count = std::max(static_cast<int>(frames.size()), 1);
  const int columns = count <= 3 ? count : cvCeil(std::sqrt(count));
  const int rows = (count + columns - 1) / columns;
  cv::Mat sheet(rows * place.height, columns * place.width, CV_8UC3, kBlack);
  int index = 0;
  for (const Frame& frame : frames) {
    const cv::Point corner(index % columns * place.width, index / columns * place.height);
    ++index;
    if (!frame.pixels) continue;
    const double scale =
        std::min(1.0 * place.width / frame.width, 1.0 * place.height / frame.height);
    const cv::Size size(cvRound(scale * frame.width), cvRound(scale * frame.height));
    cv::resize(as_mat(frame), sheet(cv::Rect(corner, size)), size);
  }
  return as_frame(sheet, time);
}

}  // namespace parvis
