#pragma once

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
#include <libswscale/swscale.h>
}

#include <array>
#include <filesystem>
#include <memory>
#include <string>

// Owners for FFmpeg's objects, shared by the video reader and writer.
namespace parvis::ffmpeg {

struct Free {
  void operator()(AVCodecContext* codec) const { avcodec_free_context(&codec); }
  void operator()(AVPacket* packet) const { av_packet_free(&packet); }
  void operator()(AVFrame* frame) const { av_frame_free(&frame); }
  void operator()(SwsContext* converter) const { sws_freeContext(converter); }
  void operator()(AVFormatContext* file) const {
    if (file->iformat != nullptr) {
      avformat_close_input(&file);
    } else {
      avio_closep(&file->pb);
      avformat_free_context(file);
    }
  }
};

template <typename T>
using Owned = std::unique_ptr<T, Free>;

[[nodiscard]] inline std::string describe(int error) {
  std::array<char, AV_ERROR_MAX_STRING_SIZE> text{};
  av_strerror(error, text.data(), text.size());
  return text.data();
}

/// Without the prefix, FFmpeg takes a name with a colon in it for a network address.
[[nodiscard]] inline std::string url_of(const std::filesystem::path& path) {
  return "file:" + path.string();
}

}  // namespace parvis::ffmpeg
