// Reads streams with FFmpeg itself. OpenCV's wrapper studies a stream for seconds before its first
// frame, and decodes on several threads, each of which holds a frame back.

#include <fmt/core.h>

#include "devices/cameras/ffmpeg_picture.hpp"
#include "devices/cameras/live_camera.hpp"
#include "devices/cameras/nal_assembler.hpp"
#include "devices/io/port.hpp"
#include "parvis/core/error.hpp"
#include "vision/picture.hpp"

namespace parvis {
namespace {

using ffmpeg::Owned;

constexpr Duration kOpenPatience = from_seconds(5);
constexpr Duration kFramePatience = from_seconds(3);
constexpr std::int64_t kMaxPixels = std::int64_t{8192} * 8192;

class StreamCapture final : public Capture {
 public:
  StreamCapture(const std::string& url, const std::atomic<bool>& closing)
      : name_(public_name(url)), closing_(closing) {
    av_log_set_level(AV_LOG_QUIET);
    connect(url);
    const AVCodec* codec = nullptr;
    index_ = av_find_best_stream(input_.get(), AVMEDIA_TYPE_VIDEO, -1, -1, &codec, 0);
    if (index_ < 0 && avformat_find_stream_info(input_.get(), nullptr) >= 0) {
      index_ = av_find_best_stream(input_.get(), AVMEDIA_TYPE_VIDEO, -1, -1, &codec, 0);
    }
    if (index_ < 0) fail("it carries no video that FFmpeg can decode");
    decoder_.reset(avcodec_alloc_context3(codec));
    avcodec_parameters_to_context(decoder_.get(), input_->streams[index_]->codecpar);
    decoder_->flags |= AV_CODEC_FLAG_LOW_DELAY;
    decoder_->max_pixels = kMaxPixels;
    if (format() == "rtsp" && codec->id == AV_CODEC_ID_H264) {
      input_->flags |= AVFMT_FLAG_NOPARSE | AVFMT_FLAG_NOFILLIN;
      decoder_->flags2 |= AV_CODEC_FLAG2_CHUNKS;  // a picture comes out with its last slice
      assembler_.emplace();
    }
    if (avcodec_open2(decoder_.get(), codec, nullptr) < 0) fail("its video cannot be decoded");
  }

  std::optional<Frame> grab() override {
    deadline_ = real_now() + kFramePatience;
    while (avcodec_receive_frame(decoder_.get(), decoded_.get()) < 0) {
      if (!(assembler_ ? read_unit() : read_packet())) return {};
      avcodec_send_packet(decoder_.get(), packet_.get());
    }
    const cv::Mat picture = ffmpeg::to_bgr(*decoded_, converter_);
    if (picture.empty()) fail("its pixels are of a kind that FFmpeg cannot convert");
    return as_frame(picture, arrived_);
  }

 private:
  [[noreturn]] void fail(std::string_view problem) const {
    throw DeviceError(fmt::format("cannot read {}: {}", name_, problem));
  }

  std::string_view format() const { return input_->iformat->name; }

  // A damaged packet costs one frame, not the connection.
  bool read_packet() {
    do {
      av_packet_unref(packet_.get());
      if (gives_up() || av_read_frame(input_.get(), packet_.get()) < 0) return false;
    } while (packet_->stream_index != index_ || packet_->size == 0 ||
             (packet_->flags & AV_PKT_FLAG_CORRUPT) != 0);
    arrived_ = real_now();
    return true;
  }

  bool read_unit() {
    while (units_.empty()) {
      if (!read_packet()) return false;
      units_ = assembler_->add({packet_->data, static_cast<std::size_t>(packet_->size)});
    }
    av_packet_unref(packet_.get());
    if (av_new_packet(packet_.get(), static_cast<int>(units_.front().size())) < 0) return false;
    std::ranges::copy(units_.front(), packet_->data);
    units_.erase(units_.begin());
    return true;
  }

  bool gives_up() const { return closing_ || real_now() > deadline_; }

  void connect(const std::string& url) {
    AVFormatContext* input = avformat_alloc_context();
    input->interrupt_callback = {
        [](void* self) { return static_cast<StreamCapture*>(self)->gives_up() ? 1 : 0; }, this};
    input->flags |= AVFMT_FLAG_NOBUFFER;
    AVDictionary* settings = nullptr;
    av_dict_set(&settings, "protocol_whitelist", "http,https,tls,tcp,udp,rtp,rtsp,rtmp,srt", 0);
    av_dict_set(&settings, "analyzeduration", "200000", 0);
    // RTSP's UDP may never arrive through a firewall. Where a camera has nothing else, a lost
    // packet is not waited for.
    av_dict_set(&settings, "rtsp_flags", "prefer_tcp", 0);
    av_dict_set(&settings, "reorder_queue_size", "0", 0);
    const int opened = avformat_open_input(&input, url.c_str(), nullptr, &settings);
    av_dict_free(&settings);
    input_.reset(input);
    if (opened < 0) fail(gives_up() ? "it sends nothing" : ffmpeg::describe(opened));
    // Motion JPEG comes in whole pictures. A parser would hold each until the next began.
    if (format() == "mpjpeg") {
      input->flags |= AVFMT_FLAG_NOPARSE | AVFMT_FLAG_NOFILLIN;
    }
  }

  std::string name_;
  const std::atomic<bool>& closing_;
  Time deadline_ = real_now() + kOpenPatience;
  Time arrived_{};
  int index_ = -1;
  Owned<AVFormatContext> input_;
  Owned<AVCodecContext> decoder_;
  Owned<AVPacket> packet_{av_packet_alloc()};
  Owned<AVFrame> decoded_{av_frame_alloc()};
  Owned<SwsContext> converter_;
  std::optional<NalAssembler> assembler_;
  std::vector<NalAssembler::Unit> units_;
};

}  // namespace

std::unique_ptr<Capture> open_stream(const LiveCameraOptions& options,
                                     const std::atomic<bool>& closing) {
  return std::make_unique<StreamCapture>(options.source, closing);
}

}  // namespace parvis
