#include "report/sheet_file.hpp"

#include <fmt/core.h>

#include <cstring>

#include <opencv2/imgcodecs.hpp>
#include <opencv2/imgproc.hpp>

#include "core/text.hpp"
#include "devices/cameras/picture_file.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

constexpr double kCaptionRise = 3 * kMm;  // above the ruler
constexpr double kCaptionSize = 2.6 * kMm;

// Only what needs no escaping in any of the formats, and is in every font.
std::string safe_caption(const Sheet& sheet) {
  std::string text = sheet.description + "    Print at 100%: the ruler is 100 mm.";
  std::ranges::replace_if(
      text,
      [](unsigned char c) { return c < ' ' || c > '~' || std::strchr("<>&()\\", c) != nullptr; },
      '_');
  return text;
}

// All boxes are one path here and in the PDF, so that no hairline shows between them.
std::string svg_file(const Sheet& sheet) {
  std::string path;
  for (const auto& [x, y, width, height] : sheet.boxes) {
    path += fmt::format("M{:.4f} {:.4f}H{:.4f}V{:.4f}H{:.4f}z\n", x / kMm, y / kMm,
                        (x + width) / kMm, (y + height) / kMm, x / kMm);
  }
  return fmt::format(
      "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{0:g}mm\" height=\"{1:g}mm\" "
      "viewBox=\"0 0 {0:g} {1:g}\">\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n"
      "<path d=\"{2}\"/>\n<text x=\"{3:g}\" y=\"{4:g}\" font-size=\"{5:g}\" "
      "font-family=\"sans-serif\">{6}</text>\n</svg>\n",
      sheet.width / kMm, sheet.height / kMm, path, Sheet::kEdge / kMm,
      (sheet.height - Sheet::kEdge - kCaptionRise) / kMm, kCaptionSize / kMm, safe_caption(sheet));
}

std::string pdf_file(const Sheet& sheet) {
  constexpr double kPoint = 25.4 * kMm / 72;
  std::string drawing;
  for (const auto& [x, y, width, height] : sheet.boxes) {
    drawing += fmt::format("{:.4f} {:.4f} {:.4f} {:.4f} re\n", x / kPoint,
                           (sheet.height - y - height) / kPoint, width / kPoint, height / kPoint);
  }
  drawing += fmt::format("f\nBT /F {:.2f} Tf {:.2f} {:.2f} Td ({}) Tj ET", kCaptionSize / kPoint,
                         Sheet::kEdge / kPoint, (Sheet::kEdge + kCaptionRise) / kPoint,
                         safe_caption(sheet));
  const std::array<std::string, 5> objects{
      "<< /Type /Catalog /Pages 2 0 R /ViewerPreferences << /PrintScaling /None >> >>",
      "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
      fmt::format("<< /Type /Page /Parent 2 0 R /MediaBox [0 0 {:.4f} {:.4f}] /Contents 4 0 R "
                  "/Resources << /Font << /F 5 0 R >> >> >>",
                  sheet.width / kPoint, sheet.height / kPoint),
      fmt::format("<< /Length {} >>\nstream\n{}\nendstream", drawing.size(), drawing),
      "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>"};
  std::string file = "%PDF-1.6\n";
  std::string index = "xref\n0 6\n0000000000 65535 f \n";
  for (int number = 1; const std::string& object : objects) {
    index += fmt::format("{:010} 00000 n \n", file.size());
    file += fmt::format("{} 0 obj\n{}\nendobj\n", number++, object);
  }
  return fmt::format("{}{}trailer\n<< /Size 6 /Root 1 0 R >>\nstartxref\n{}\n%%EOF\n", file, index,
                     file.size());
}

std::string big_endian(std::uint32_t value) {
  return {static_cast<char>(value >> 24U), static_cast<char>(value >> 16U),
          static_cast<char>(value >> 8U), static_cast<char>(value)};
}

std::uint32_t crc32(std::string_view bytes) {
  std::uint32_t crc = ~0U;
  for (const char byte : bytes) {
    crc ^= static_cast<std::uint8_t>(byte);
    for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1U) ^ ((crc & 1U) * 0xEDB88320U);
  }
  return ~crc;
}

std::string png_file(const Sheet& sheet, const std::filesystem::path& path) {
  constexpr int kPixelsPerMetre = 12000;  // so that whole millimetres are whole pixels
  check_pixel_count(std::lround(sheet.width * kPixelsPerMetre),
                    std::lround(sheet.height * kPixelsPerMetre), path);
  cv::Mat picture = sheet.picture(kPixelsPerMetre);
  cv::putText(
      picture, safe_caption(sheet),
      cv::Point2d(Sheet::kEdge, sheet.height - Sheet::kEdge - kCaptionRise) * kPixelsPerMetre,
      cv::FONT_HERSHEY_SIMPLEX, 0.9, 0, 2, cv::LINE_AA);
  std::vector<std::uint8_t> bytes;
  cv::imencode(".png", picture, bytes);
  // OpenCV writes no resolution, so its chunk is put in after the signature and the header.
  constexpr std::size_t kAfterHeader = 33;
  const std::string chunk =
      "pHYs" + big_endian(kPixelsPerMetre) + big_endian(kPixelsPerMetre) + '\1';
  const std::string file(bytes.begin(), bytes.end());
  return file.substr(0, kAfterHeader) + big_endian(9) + chunk + big_endian(crc32(chunk)) +
         file.substr(kAfterHeader);
}

}  // namespace

void write_sheet(const Sheet& sheet, const std::filesystem::path& path, Overwrite overwrite) {
  const std::string extension = lower_case(path.extension().string());
  if (extension == ".pdf") return write_file(path, pdf_file(sheet), overwrite);
  if (extension == ".svg") return write_file(path, svg_file(sheet), overwrite);
  if (extension == ".png") return write_file(path, png_file(sheet, path), overwrite);
  throw InputError(fmt::format("{}: the name must end in .pdf, .svg or .png", path.string()));
}

}  // namespace parvis
