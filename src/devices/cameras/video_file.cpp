// Reads video with FFmpeg itself. OpenCV's wrapper loses the last frames' times, takes a file that
// is cut off for one that has ended, and scales frames of another size without a word.

#include <fmt/core.h>

#include <opencv2/core.hpp>

#include "devices/cameras/ffmpeg_picture.hpp"
#include "devices/cameras/picture_file.hpp"
#include "devices/cameras/recorded_camera.hpp"
#include "parvis/core/error.hpp"
#include "vision/picture.hpp"

extern "C" {
#include <libavutil/display.h>
#include <libavutil/parseutils.h>
}

namespace parvis {
namespace {

namespace fs = std::filesystem;
using ffmpeg::Owned;

class VideoFile final : public RecordedCamera {
 public:
  VideoFile(fs::path path, std::optional<double> given_rate)
      : path_(std::move(path)), given_rate_(given_rate) {
    av_log_set_level(AV_LOG_QUIET);
    std::error_code error;
    if (fs::file_size(path_, error) == 0) fail("is empty");
    AVFormatContext* file = nullptr;
    const int opened = avformat_open_input(&file, ffmpeg::url_of(path_).c_str(), nullptr, nullptr);
    file_.reset(file);
    if (opened == AVERROR(EACCES)) fail(ffmpeg::describe(opened));
    if (opened < 0) fail("is not a video, or is cut off or damaged");
    check_sizes();  // before FFmpeg decodes a frame to learn more
    avformat_find_stream_info(file, nullptr);
    check_sizes();
    open_decoder();
  }

  void warn_of_guesses(JobMonitor& monitor) const override {
    if (is_raw_stream() && !given_rate_) {
      monitor.warn(
          fmt::format("{} has no time stamps, and is taken at {:g} frames a second; 'track' takes "
                      "its rate with --fps",
                      path_.string(), frames_per_s()));
    } else if (!is_raw_stream() && given_rate_) {
      monitor.warn(
          fmt::format("--fps has no effect, since {} has time stamps of its own", path_.string()));
    }
    const AVColorTransferCharacteristic transfer = stream_->codecpar->color_trc;
    if (transfer == AVCOL_TRC_ARIB_STD_B67 || transfer == AVCOL_TRC_SMPTE2084) {
      monitor.warn(
          fmt::format("{} is HDR video ({}), whose colours are read paler than they are, so a "
                      "named colour may be "
                      "missed; use --pick or --parts, or record with HDR off",
                      path_.string(), transfer == AVCOL_TRC_SMPTE2084 ? "PQ" : "HLG"));
    }
  }

  double frames_per_s() const override {
    if (given_rate_ && is_raw_stream()) return *given_rate_;
    const double mean = av_q2d(stream_->avg_frame_rate);
    const double guess = av_q2d(av_guess_frame_rate(file_.get(), stream_, nullptr));
    if (mean > 0 && mean < 1e4) return mean;
    return guess > 0 && guess < 1e4 ? guess : 30;
  }

  double duration() const override {
    // An AVI file's header counts its frames, and Matroska keeps each stream's length in a tag.
    if (is_format("avi")) return to_stream_seconds(stream_->nb_frames);
    const AVDictionaryEntry* tag =
        av_dict_get(stream_->metadata, "DURATION", nullptr, AV_DICT_IGNORE_SUFFIX);
    std::int64_t microseconds = 0;
    if (is_format("matroska") && tag != nullptr &&
        av_parse_time(&microseconds, tag->value, 1) >= 0) {
      return static_cast<double>(microseconds) / 1e6;
    }
    if (stream_->duration > 0) return to_stream_seconds(stream_->duration);
    return std::max(static_cast<double>(file_->duration), 0.0) / AV_TIME_BASE;
  }

 private:
  [[noreturn]] void fail(std::string_view problem) const {
    throw InputError(fmt::format("{}: {}", path_.string(), problem));
  }
  [[noreturn]] void fail_cut_off() const {
    fail(fmt::format("is cut off or damaged after {} frames ({:.2f} s of {:.2f} s)", count_,
                     count_ > 0 ? seconds_ : 0, duration()));
  }

  bool is_format(std::string_view name) const {
    return std::string_view(file_->iformat->name).starts_with(name);
  }
  // Pictures one after another, such as MJPEG or H.264 without a container. FFmpeg makes up stamps.
  bool is_raw_stream() const {
    return (file_->iformat->flags & AVFMT_NOTIMESTAMPS) != 0 || is_format("mpjpeg") ||
           is_format("image2") || std::string_view(file_->iformat->name).ends_with("_pipe");
  }
  double to_stream_seconds(std::int64_t ticks) const {
    return static_cast<double>(ticks) * av_q2d(stream_->time_base);
  }

  void check_sizes() const {
    for (unsigned i = 0; i < file_->nb_streams; ++i) {
      check_pixel_count(file_->streams[i]->codecpar->width, file_->streams[i]->codecpar->height,
                        path_);
    }
  }

  void open_decoder() {
    const AVCodec* codec = nullptr;
    const int index = av_find_best_stream(file_.get(), AVMEDIA_TYPE_VIDEO, -1, -1, &codec, 0);
    if (index == AVERROR_DECODER_NOT_FOUND) fail("is in a format that FFmpeg cannot decode here");
    // FFmpeg would play a text file as a terminal shows it.
    if (index < 0 || is_format("tty")) fail("is not a video");
    stream_ = file_->streams[index];
    decoder_.reset(avcodec_alloc_context3(codec));
    avcodec_parameters_to_context(decoder_.get(), stream_->codecpar);
    if (avcodec_open2(decoder_.get(), codec, nullptr) < 0) fail("is damaged");
  }

  std::optional<Frame> read() override {
    for (;;) {
      const int received = avcodec_receive_frame(decoder_.get(), decoded_.get());
      if (received >= 0) break;
      if (received == AVERROR_EOF) {
        check_whole();
        return {};
      }
      if (received != AVERROR(EAGAIN)) fail_cut_off();
      feed_decoder();
    }
    advance_time();
    return as_frame(upright(convert()), time_at(seconds_));
  }

  std::string place() const override {
    return fmt::format("{}: frame {}", path_.string(), count_ - 1);
  }

  void feed_decoder() {
    av_packet_unref(packet_.get());
    const int got = av_read_frame(file_.get(), packet_.get());
    if (got < 0) {
      damaged_ = damaged_ || got != AVERROR_EOF;
      avcodec_send_packet(decoder_.get(), nullptr);
      return;
    }
    if (packet_->dts != AV_NOPTS_VALUE || packet_->pts != AV_NOPTS_VALUE) {
      const std::int64_t end = std::max(packet_->dts, packet_->pts) + packet_->duration;
      const double unit = av_q2d(file_->streams[packet_->stream_index]->time_base);
      reached_ = std::max(reached_, static_cast<double>(end) * unit);
    }
    if (packet_->stream_index != stream_->index) return;
    ++packets_;
    if ((packet_->flags & AV_PKT_FLAG_CORRUPT) != 0 ||
        avcodec_send_packet(decoder_.get(), packet_.get()) < 0) {
      // A recording of a stream may start between key frames, which is no damage.
      if (count_ > 0) fail_cut_off();
    }
  }

  void check_whole() const {
    const bool short_of_index =
        is_format("mov") && packets_ < avformat_index_get_entries_count(stream_);
    const bool short_of_length =
        (is_format("avi") || is_format("matroska")) && reached_ < duration() - 2.5 / frames_per_s();
    if (count_ == 0) fail("has no frames, or is cut off or damaged");
    if (damaged_ || short_of_index || short_of_length) fail_cut_off();
  }

  void advance_time() {
    const std::int64_t stamp = decoded_->best_effort_timestamp;
    seconds_ = count_++ == 0 ? 0 : seconds_ + 1 / frames_per_s();
    if (stamp == AV_NOPTS_VALUE || (given_rate_ && is_raw_stream())) return;
    if (!origin_) origin_ = to_stream_seconds(stamp) - seconds_;
    seconds_ = to_stream_seconds(stamp) - *origin_;
  }

  cv::Mat convert() {
    check_pixel_count(decoded_->width, decoded_->height, path_);
    cv::Mat picture = ffmpeg::to_bgr(*decoded_, converter_);
    if (picture.empty()) fail("has pixels of a kind that FFmpeg cannot convert");
    return picture;
  }

  [[nodiscard]] const std::uint8_t* display_matrix() const {
#if LIBAVCODEC_VERSION_MAJOR >= 61  // FFmpeg 7
    const AVCodecParameters& codec = *stream_->codecpar;
    const AVPacketSideData* found = av_packet_side_data_get(
        codec.coded_side_data, codec.nb_coded_side_data, AV_PKT_DATA_DISPLAYMATRIX);
    return found != nullptr ? found->data : nullptr;
#else
    return av_stream_get_side_data(stream_, AV_PKT_DATA_DISPLAYMATRIX, nullptr);
#endif
  }

  // A phone stores the sensor's picture, and notes how it was held.
  cv::Mat upright(const cv::Mat& picture) const {
    const std::uint8_t* matrix = display_matrix();
    if (matrix == nullptr) return picture;
    const double anticlockwise =
        av_display_rotation_get(reinterpret_cast<const std::int32_t*>(matrix));
    const long quarters = std::isfinite(anticlockwise) ? std::lround(-anticlockwise / 90) & 3 : 0;
    if (quarters == 0) return picture;
    constexpr std::array kTurns{cv::ROTATE_90_CLOCKWISE, cv::ROTATE_180,
                                cv::ROTATE_90_COUNTERCLOCKWISE};
    cv::Mat turned;
    cv::rotate(picture, turned, kTurns[quarters - 1]);
    return turned;
  }

  fs::path path_;
  std::optional<double> given_rate_;
  Owned<AVFormatContext> file_;
  AVStream* stream_ = nullptr;
  Owned<AVCodecContext> decoder_;
  Owned<AVPacket> packet_{av_packet_alloc()};
  Owned<AVFrame> decoded_{av_frame_alloc()};
  Owned<SwsContext> converter_;
  int packets_ = 0;
  int count_ = 0;
  std::optional<double> origin_;
  double seconds_ = 0;  // of the last frame
  double reached_ = 0;  // by the packets of any stream
  bool damaged_ = false;
};

}  // namespace

std::unique_ptr<RecordedCamera> open_video_file(const fs::path& path,
                                                std::optional<double> frames_per_s) {
  return std::make_unique<VideoFile>(path, frames_per_s);
}

}  // namespace parvis
