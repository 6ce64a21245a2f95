#include "devices/cameras/video_writer.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/text.hpp"
#include "devices/cameras/ffmpeg.hpp"
#include "parvis/core/error.hpp"

namespace parvis {

namespace fs = std::filesystem;
using ffmpeg::Owned;

class VideoWriter::Encoder {
 public:
  Encoder(const VideoWriter& writer, const Frame& first) : name_(writer.path_.string()) {
    av_log_set_level(AV_LOG_QUIET);
    const std::string url = ffmpeg::url_of(writer.file_.scratch());
    AVFormatContext* file = nullptr;
    check(avformat_alloc_output_context2(&file, nullptr, nullptr, url.c_str()));
    file_.reset(file);
    open_codec(first, av_d2q(writer.frames_per_s_, 65535));

    stream_ = avformat_new_stream(file, nullptr);
    stream_->time_base = codec_->time_base;
    stream_->avg_frame_rate = codec_->framerate;
    check(avcodec_parameters_from_context(stream_->codecpar, codec_.get()));
    check(avio_open(&file->pb, url.c_str(), AVIO_FLAG_WRITE));
    check(avformat_write_header(file, nullptr));

    picture_->format = codec_->pix_fmt;
    picture_->width = codec_->width;
    picture_->height = codec_->height;
    picture_->pts = -1;
    check(av_frame_get_buffer(picture_.get(), 0));
  }

  void write(const Frame& frame) {
    const int width = even(frame.width);
    const int height = even(frame.height);
    if (width > frame.width || height > frame.height) check(AVERROR(EINVAL));
    converter_.reset(sws_getCachedContext(converter_.release(), width, height, AV_PIX_FMT_BGR24,
                                          codec_->width, codec_->height, codec_->pix_fmt,
                                          SWS_BILINEAR, nullptr, nullptr, nullptr));
    check(converter_ ? av_frame_make_writable(picture_.get()) : AVERROR(EINVAL));
    const std::array<const std::uint8_t*, 4> planes{frame.pixels.get()};
    const std::array<int, 4> strides{static_cast<int>(frame.stride)};
    sws_scale(converter_.get(), planes.data(), strides.data(), 0, height, picture_->data,
              picture_->linesize);
    ++picture_->pts;
    encode(picture_.get());
  }

  void finish() {
    encode(nullptr);
    check(av_write_trailer(file_.get()));
    check(avio_closep(&file_->pb));
  }

 private:
  // Colour is kept for blocks of 2 x 2 pixels, so an odd row or column is dropped.
  static int even(int size) { return std::max(size & ~1, 2); }

  void check(int status) const {
    if (status >= 0) return;
    throw DeviceError(fmt::format("{}: cannot write: {}", name_, ffmpeg::describe(status)));
  }

  void open_codec(const Frame& first, AVRational rate) {
    const AVCodec* codec = avcodec_find_encoder(AV_CODEC_ID_H264);
    if (codec == nullptr) check(AVERROR_ENCODER_NOT_FOUND);
    codec_.reset(avcodec_alloc_context3(codec));
    codec_->width = even(first.width);
    codec_->height = even(first.height);
    codec_->pix_fmt = AV_PIX_FMT_YUV420P;
    codec_->colorspace = AVCOL_SPC_SMPTE170M;  // what the converter makes
    codec_->framerate = rate;
    codec_->time_base = av_inv_q(rate);
    codec_->max_b_frames = 0;
    codec_->thread_count = 1;
    if ((file_->oformat->flags & AVFMT_GLOBALHEADER) != 0)
      codec_->flags |= AV_CODEC_FLAG_GLOBAL_HEADER;
    AVDictionary* options = nullptr;
    av_dict_set(&options, "preset", "veryfast", 0);
    const int opened = avcodec_open2(codec_.get(), codec, &options);
    av_dict_free(&options);
    check(opened);
  }

  void encode(const AVFrame* picture) {
    check(avcodec_send_frame(codec_.get(), picture));
    while (avcodec_receive_packet(codec_.get(), packet_.get()) >= 0) {
      packet_->duration = 1;
      av_packet_rescale_ts(packet_.get(), codec_->time_base, stream_->time_base);
      check(av_interleaved_write_frame(file_.get(), packet_.get()));
    }
  }

  std::string name_;
  Owned<AVFormatContext> file_;
  AVStream* stream_ = nullptr;
  Owned<AVCodecContext> codec_;
  Owned<AVFrame> picture_{av_frame_alloc()};
  Owned<AVPacket> packet_{av_packet_alloc()};
  Owned<SwsContext> converter_;
};

VideoWriter::VideoWriter(const fs::path& path, double frames_per_s, Overwrite overwrite)
    : path_(path), frames_per_s_(frames_per_s), file_(path, overwrite) {
  const std::string ending = lower_case(path.extension().string());
  if (ending != ".mp4" && ending != ".mov" && ending != ".mkv" && ending != ".avi") {
    throw InputError(
        fmt::format("{}: a video's name must end in .mp4, .mov, .mkv or .avi", path.string()));
  }
}

VideoWriter::~VideoWriter() = default;

void VideoWriter::write(const Frame& frame) {
  if (!encoder_) encoder_ = std::make_unique<Encoder>(*this, frame);
  encoder_->write(frame);
}

void VideoWriter::finish() {
  if (!encoder_) return;
  encoder_->finish();
  encoder_.reset();
  file_.commit();
}

}  // namespace parvis
