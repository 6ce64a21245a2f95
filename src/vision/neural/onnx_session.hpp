#pragma once

#include <filesystem>
#include <memory>
#include <opencv2/core/mat.hpp>
#include <optional>
#include <string>
#include <vector>

namespace parvis {

/// Whether this build can run networks. ONNX Runtime is optional.
[[nodiscard]] bool has_onnx_runtime();

/// A network with one input, run by ONNX Runtime on the calling thread and `threads` - 1 more.
/// Every failure is an InputError that names the file.
class OnnxSession {
 public:
  struct Output {
    std::vector<std::int64_t> shape;
    cv::Mat1f values;  ///< One row. Valid until the next run.
  };

  OnnxSession(const std::filesystem::path& file, int threads);
  ~OnnxSession();

  /// A dimension that may vary is negative.
  [[nodiscard]] std::vector<std::int64_t> input_shape() const;
  [[nodiscard]] std::optional<std::string> metadata(const char* key) const;
  /// The first output. The network's own numbers may be of 16 bits.
  [[nodiscard]] Output run(const cv::Mat1f& input, const std::vector<std::int64_t>& shape);

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace parvis
