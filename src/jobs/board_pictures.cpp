#include "jobs/board_pictures.hpp"

#include <fmt/core.h>

#include <opencv2/imgproc.hpp>

#include "devices/cameras/picture_file.hpp"
#include "devices/cameras/recorded_camera.hpp"
#include "parvis/core/error.hpp"
#include "vision/picture.hpp"

namespace parvis {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kMaxFiles = 1000;
constexpr int kFramesPerVideo = 60;

void visit_photo(const fs::path& file, const PictureVisitor& visit) {
  cv::Mat grey;
  std::string problem;
  try {
    cv::cvtColor(as_mat(read_picture(file, Orientation::kAsStored)), grey, cv::COLOR_BGR2GRAY);
  } catch (const InputError& error) {
    problem = error.what();
    if (problem.starts_with(file.string() + ": "))
      problem = "it" + problem.substr(file.string().size() + 1);
  }
  visit(file.string(), grey, problem);
}

void visit_video(const fs::path& file, int max_frames, JobMonitor& monitor,
                 const PictureVisitor& visit) {
  const auto video = open_video_file(file);
  const double frames = video->duration() * video->frames_per_s();
  const double wanted =
      frames > 0 ? std::ceil(frames / std::max(max_frames, 1)) : video->frames_per_s();
  const long stride = max_frames == 0 ? 1 : std::max(1L, std::lround(wanted));
  for (long index = 0; const auto frame = video->next(Time::max()); ++index) {
    if (index % stride != 0) continue;
    monitor.progress(file.filename().string(), frames > 0 ? std::min(index / frames, 1.0) : 0);
    cv::Mat grey;
    cv::cvtColor(as_mat(*frame), grey, cv::COLOR_BGR2GRAY);
    visit(fmt::format("{} frame {}", file.string(), index), grey, "");
  }
}

}  // namespace

std::vector<fs::path> picture_files(const std::vector<std::string>& sources) {
  std::vector<fs::path> files;
  for (const std::string& source : sources) {
    std::error_code error;
    if (!fs::exists(source, error))
      throw InputError(fmt::format("{}: no such file or folder", source));
    if (fs::is_directory(source, error)) {
      std::ranges::copy(list_pictures(source), std::back_inserter(files));
    } else {
      files.emplace_back(source);
    }
  }
  return files;
}

void for_each_picture(const std::vector<fs::path>& files, int max_frames, JobMonitor& monitor,
                      const PictureVisitor& visit) {
  for (double done = 0; const fs::path& file : files) {
    if (is_picture_name(file)) {
      monitor.progress("Pictures", done / static_cast<double>(files.size()));
      visit_photo(file, visit);
    } else {
      visit_video(file, max_frames, monitor, visit);
    }
    ++done;
  }
}

std::vector<BoardPicture> find_board_pictures(const Board& board,
                                              const std::vector<fs::path>& files,
                                              JobMonitor& monitor) {
  if (files.size() > kMaxFiles) {
    throw InputError(fmt::format("{} pictures are over the limit of {}; 15 to 60 are plenty",
                                 files.size(), kMaxFiles));
  }
  std::vector<BoardPicture> pictures;
  std::vector<std::string> hints;
  int found = 0;
  int missed = 0;
  for_each_picture(
      files, kFramesPerVideo, monitor,
      [&](const std::string& name, const cv::Mat& grey, const std::string& problem) {
        BoardPicture& picture = pictures.emplace_back();
        picture.name = name;
        picture.width = grey.cols;
        picture.height = grey.rows;
        picture.left_out = problem;
        if (grey.empty()) return;
        picture.points = find_board(board, grey);
        if (!picture.points.empty()) {
          ++found;
          return;
        }
        picture.left_out = board.kind == BoardKind::kChessboard
                               ? "the whole chessboard was not found in it"
                               : "too little of the board was found in it";
        ++missed;
        if (found < missed && missed <= 8) {
          if (const auto hint = suggest_board(board, grey)) hints.push_back(*hint);
        }
        // Three alike settle it; the rest of a long job would only fail slowly.
        if (found == 0 && !hints.empty() && std::ranges::count(hints, hints.back()) == 3) {
          throw JobError(fmt::format("no board fits {} in the first {} pictures; {}",
                                     board.describe(), missed, hints.back()));
        }
      });
  if (found < missed && !hints.empty()) {
    const auto votes = [&](const std::string& hint) { return std::ranges::count(hints, hint); };
    const std::string message =
        fmt::format("a board fits {} in only {} of {} pictures; {}", board.describe(), found,
                    pictures.size(), *std::ranges::max_element(hints, {}, votes));
    if (found < 3) throw JobError(message);
    monitor.warn(message);
  }
  return pictures;
}

}  // namespace parvis
