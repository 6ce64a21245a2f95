#include <fmt/format.h>

#include <opencv2/core/mat.hpp>

#include "board_options.hpp"
#include "calibration/camera_file.hpp"
#include "cell/config/board_config.hpp"
#include "command.hpp"
#include "core/csv_writer.hpp"
#include "jobs/board_pictures.hpp"
#include "optics/rotation.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis::app {
namespace {

// The points of the object, and of the board that it is measured from, at one moment.
struct Moment {
  std::string name;
  std::array<std::vector<PointMatch>, 2> points;
};

class FindPose final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.required("IMAGES", sources_[0], "Photos, a folder of them, or a video");
    arguments.required("--camera", camera_file_,
                       "The camera's calibration file, or a stereo pair's");
    arguments.optional("--right", sources_[1], "The second camera's pictures, in the same order");
    declare_board(arguments, board_);
    arguments.optional("--cube", cube_mm_, "The object is a cube of this edge, in mm");
    arguments.optional(
        "--cell", cell_,
        "The object is this cell's [boards.platform], in the frame of its [boards.base]");
    arguments.optional("--csv", csv_file_, "Write a row for each picture");
    arguments.force(overwrite_);
  }

  Reply run(JobMonitor& console) override {
    if (csv_file_) check_writable(*csv_file_, overwrite_);
    choose_finders();
    read_camera_file(console);
    for (int camera = 0; camera < std::ssize(cameras_); ++camera) look(camera, console);

    Reply reply{"picture: x y z (mm), rotation vector (°), ± mm, ± °\n",
                {{"frame", finders_.size() > 1 ? "base" : "camera"}, {"poses", Json::array()}}};
    for (const Moment& moment : moments_) add(moment.name, solve(moment), reply);
    if (csv_file_) write_csv(reply.json["poses"]);
    if (!expected_[0]) {
      reply.text += "The object was found in no picture.\n";
      reply.status = ExitStatus::kJobFailed;
    }
    return reply;
  }

 private:
  using Finder = std::function<std::vector<PointMatch>(const cv::Mat&)>;

  static Finder finder(const MarkerDictionary& dictionary, const MarkedObject& object) {
    return [=](const cv::Mat& grey) { return match_markers(object, dictionary.find(grey)); };
  }

  void choose_finders() {
    if (cell_) {
      const Section root = Settings::load(*cell_).root();
      for (const BoardConfig& board : read_boards(root)) {
        finders_.push_back(finder(board.dictionary, board.grid.object()));
      }
      if (finders_.size() < 2) root.fail("boards", "needs [boards.platform] and [boards.base]");
      return;
    }
    if (board_.size.empty() && board_.marker_mm && !board_.gap_mm && !board_.square_mm)
      board_.size = "1x1";
    const Board board = Board::from(board_);
    if (board.kind == BoardKind::kChessboard && !sources_[1].empty()) {
      throw InputError(
          "two cameras may read a chessboard from different ends; use markers, or one camera");
    }
    if (cube_mm_) {
      finders_.push_back(finder(*board.dictionary, cube_of(board, *cube_mm_ * kMm)));
    } else {
      finders_.emplace_back([board](const cv::Mat& grey) { return find_board(board, grey); });
    }
  }

  void read_camera_file(JobMonitor& console) {
    const auto cameras = read_cameras(camera_file_, console);
    cameras_.push_back({cameras.front().lens});
    if (sources_[1].empty()) {
      if (cameras.size() > 1)
        console.warn(fmt::format("using the file's first camera, {}", cameras[0].name));
      return;
    }
    if (cameras.size() < 2 || !cameras[1].X_CF) {
      throw InputError(
          fmt::format("{}: --right needs two cameras and the pose between them, as "
                      "'parvis calibrate camera --right' writes",
                      camera_file_));
    }
    if (cameras[1].X_CF->translation().norm() > 5) {
      throw InputError(fmt::format(
          "{}: the cameras are {:g} apart, so T is likely in mm, but it must be in metres",
          camera_file_, cameras[1].X_CF->translation().norm()));
    }
    cameras_.push_back({cameras[1].lens, *cameras[1].X_CF});
  }

  void look(int camera, JobMonitor& console) {
    std::size_t index = 0;
    for_each_picture(
        picture_files(sources_[camera]), 0, console,
        [&](const std::string& name, const cv::Mat& grey, const std::string& problem) {
          if (grey.empty()) throw InputError(fmt::format("{}: {}", name, problem));
          check_picture_size(cameras_[camera].lens, grey.cols, grey.rows, camera_file_);
          if (camera == 0) moments_.push_back({name, {}});
          for (std::size_t k = 0; k < finders_.size() && index < moments_.size(); ++k) {
            for (PointMatch& point : finders_[k](grey)) {
              point.camera = camera;
              moments_[index].points[k].push_back(point);
            }
          }
          ++index;
        });
    if (index != moments_.size()) {
      throw InputError(
          fmt::format("there are {} left pictures but {} right ones", moments_.size(), index));
    }
  }

  std::optional<ObjectPose> solve(const Moment& moment) {
    std::array<std::optional<ObjectPose>, 2> poses;
    for (std::size_t k = 0; k < finders_.size(); ++k) {
      poses[k] = locate(moment.points[k], cameras_, {.expected_rotation = expected_[k]});
      if (poses[k] && (!poses[k]->ambiguous || !expected_[k]))
        expected_[k] = poses[k]->X_WO.linear();
    }
    if (finders_.size() == 1) return poses[0];
    return poses[0] && poses[1] ? std::optional(relative_pose(*poses[1], *poses[0])) : std::nullopt;
  }

  static void add(const std::string& name, const std::optional<ObjectPose>& pose, Reply& reply) {
    Json row{{"picture", name}, {"found", pose.has_value()}};
    if (pose) {
      const Eigen::Vector3d p = pose->X_WO.translation() / kMm;
      const Eigen::Vector3d turn = turn_of(pose->X_WO.linear()) / kDeg;
      const std::array values{p.x(),
                              p.y(),
                              p.z(),
                              turn.x(),
                              turn.y(),
                              turn.z(),
                              pose->position_sigma / kMm,
                              pose->rotation_sigma / kDeg,
                              pose->rms_px};
      for (std::size_t i = 0; i < values.size(); ++i) row[kColumns[i]] = values[i];
      row["ambiguous"] = pose->ambiguous;
      reply.text +=
          fmt::format("{}: {:8.2f}{}\n", name, fmt::join(values.begin(), values.end() - 1, " "),
                      pose->ambiguous ? "  rotation ambiguous" : "");
    } else {
      reply.text += fmt::format("{}: not found\n", name);
    }
    reply.json["poses"].push_back(row);
  }

  void write_csv(const Json& rows) const {
    std::vector<std::string> headings{"picture", "state"};
    headings.insert(headings.end(), kColumns.begin(), kColumns.end());
    CsvWriter csv(*csv_file_, headings, overwrite_);
    for (const Json& row : rows) {
      const char* seen = row.value("ambiguous", false) ? "ambiguous" : "seen";
      csv.add(row["picture"].get<std::string>()).add(row["found"] ? seen : "lost");
      for (const char* column : kColumns) csv.add(row.value(column, std::nan("")), 4);
      csv.end_row();
    }
    csv.finish();
  }

  static constexpr std::array kColumns{"x_mm",   "y_mm",     "z_mm",      "rx_deg", "ry_deg",
                                       "rz_deg", "sigma_mm", "sigma_deg", "rms_px"};

  std::array<std::vector<std::string>, 2> sources_;
  std::string camera_file_;
  BoardArguments board_;
  std::optional<double> cube_mm_;
  std::optional<std::string> cell_;
  std::optional<std::string> csv_file_;
  Overwrite overwrite_{};

  std::vector<Finder> finders_;
  std::vector<PlacedCamera> cameras_;
  std::vector<Moment> moments_;
  std::array<std::optional<Eigen::Matrix3d>, 2> expected_;
};

const Registered<FindPose> kPose(
    {"pose", "Find the pose of a marker, board, cube or platform in pictures",
     "parvis pose photos/ --camera lens.yaml --cube 50 --aruco 4x4_50 --marker 40"});

}  // namespace
}  // namespace parvis::app
