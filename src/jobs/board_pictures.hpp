#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "calibration/lens_fit.hpp"
#include "core/job_monitor.hpp"

namespace parvis {

/// The files that `sources` name: a folder stands for its pictures. Throws InputError.
[[nodiscard]] std::vector<std::filesystem::path> picture_files(
    const std::vector<std::string>& sources);

/// A picture in grey; or, if `grey` is empty, why it could not be read.
using PictureVisitor =
    std::function<void(const std::string& name, const cv::Mat& grey, const std::string& problem)>;

/// Visits each photo, as its sensor stored it, and about `max_frames` frames spread over each
/// video, or all of them if that is 0.
void for_each_picture(const std::vector<std::filesystem::path>& files, int max_frames,
                      JobMonitor& monitor, const PictureVisitor& visit);

/// Looks for `board` in each picture. Throws JobError if the pictures show another board, naming
/// it.
[[nodiscard]] std::vector<BoardPicture> find_board_pictures(
    const Board& board, const std::vector<std::filesystem::path>& files, JobMonitor& monitor);

}  // namespace parvis
